/* SPDX-License-Identifier: MIT */
/* The type-generic faces of the barriers.  Include <tm/tm.h>. */
#ifndef TM_GENERIC_H
#define TM_GENERIC_H

#define TM_IS_WORD(size)	((size) == 1 || (size) == 2 || (size) == 4 || (size) == 8)

#ifdef __cplusplus

/* Both spellings drop qualifiers and keep a value out of type deduction. */
extern "C++" {
template <typename T> T tm_plain(const volatile T *);
#define TM_PLAIN(T)		decltype(tm_plain(static_cast<T *>(nullptr)))

template <typename T> TM_INLINE T tm_from_word(uint64_t word)
{
	static_assert(TM_IS_WORD(sizeof(T)), "tm: 1, 2, 4 or 8 bytes; use tm_read()");
	T value;

	__builtin_memcpy(&value, &word, sizeof(T));
	return value;
}

template <typename T> TM_INLINE T tm_load(const volatile T *p)
{
	return tm_from_word<T>(tm_inline_load(p, sizeof(T)));
}

template <typename T> TM_INLINE T tm_load_for_store(const volatile T *p)
{
	return tm_from_word<T>(tm_inline_load_for_store(p, sizeof(T)));
}

template <typename T> TM_INLINE void tm_store(T *p, TM_PLAIN(T) value)
{
	static_assert(TM_IS_WORD(sizeof(T)), "tm: 1, 2, 4 or 8 bytes; use tm_write()");
	uint64_t word = 0;

	__builtin_memcpy(&word, &value, sizeof(T));
	tm_inline_store(p, sizeof(T), word);
}

template <typename T> TM_INLINE void tm_add(T *p, decltype(*p % 1) delta)
{
	tm_add_word(p, sizeof(T), static_cast<uint64_t>(delta));
}
}

#else /* __cplusplus */

/* Each use has names of its own, so that nested ones shadow nothing. */
#define TM_PASTE(a, b)		a##b
#define TM_NAME(a, b)		TM_PASTE(a, b)
#define TM_WITH_NAMES(macro, ...)						\
	macro(TM_NAME(tm_p, __COUNTER__), TM_NAME(tm_u, __COUNTER__), __VA_ARGS__)

/* ptr and u are names that get declared, and the word may be a pointer. */
/* NOLINTBEGIN(bugprone-macro-parentheses,bugprone-sizeof-expression) */
/* The comma drops qualifiers. */
#define TM_WORD_OF(ptr)								\
	union {									\
		_Static_assert(TM_IS_WORD(sizeof(*(ptr))),			\
			       "tm: 1, 2, 4 or 8 bytes; use tm_read() or tm_write()"); \
		uint64_t word;							\
		__typeof__((void)0, *(ptr)) value;				\
	}

#define TM_LOAD(ptr, u, barrier, p) __extension__({				\
	__auto_type ptr = (p);							\
	TM_WORD_OF(ptr) u = { barrier(ptr, sizeof(*(ptr))) };			\
	u.value;								\
})

#define TM_STORE(ptr, u, p, v) __extension__({					\
	__auto_type ptr = (p);							\
	TM_WORD_OF(ptr) u = { 0 };						\
	u.value = (v);								\
	tm_inline_store(ptr, sizeof(*(ptr)), u.word);				\
})

/* NOLINTEND(bugprone-macro-parentheses,bugprone-sizeof-expression) */

#define tm_load(p)		TM_WITH_NAMES(TM_LOAD, tm_inline_load, p)
#define tm_load_for_store(p)	TM_WITH_NAMES(TM_LOAD, tm_inline_load_for_store, p)
#define tm_store(p, v)		TM_WITH_NAMES(TM_STORE, p, v)

/* The remainder compiles for integers only. */
#define tm_add(p, delta)							\
	tm_add_word(p, sizeof(*(p)), (uint64_t)(__typeof__(*(p) % 1))(delta))

#endif /* __cplusplus */

#endif /* TM_GENERIC_H */
