// SPDX-License-Identifier: MIT
/* Each type of barrier and of copy, committed and cancelled, next to guard pages. */

#include <string.h>
#include <sys/mman.h>

#include "case.h"

#define PAGE	4096
#define VECTOR(size)	int __attribute__((vector_size(size)))

/* A page between two that fault. */
static char *guarded_page(void)
{
	char *p = mmap(NULL, 3 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(p != MAP_FAILED && !mprotect(p + PAGE, PAGE, PROT_READ | PROT_WRITE));
	return p + PAGE;
}

#define SAME_SCALAR(a, b)	((a) == (b))
#define SAME_BYTES(a, b)	(!memcmp(&(a), &(b), sizeof(a)))

/* The page's last two elements: the last is to get the sum of both. */
#define TYPE_CASE(name, type, same, ...)					\
	static __attribute__((noipa)) void sum_##name(type p[2], bool cancel)	\
	{									\
		__transaction_atomic {						\
			p[1] += p[0];						\
			if (cancel)						\
				__transaction_cancel;				\
		}								\
	}									\
	static void check_##name(void)						\
	{									\
		type value = __VA_ARGS__, twice = value + value;		\
		__auto_type p = (__typeof__(&value))(guarded_page() + PAGE) - 2;\
										\
		p[0] = p[1] = value;						\
		sum_##name(p, true);						\
		CHECK(same(p[1], value));					\
		sum_##name(p, false);						\
		CHECK(same(p[1], twice) && same(p[0], value));			\
	}

TYPE_CASE(u1, uint8_t, SAME_SCALAR, 0x41)
TYPE_CASE(u2, uint16_t, SAME_SCALAR, 0x4142)
TYPE_CASE(u4, uint32_t, SAME_SCALAR, 0x41424344)
TYPE_CASE(u8, uint64_t, SAME_SCALAR, 0x4142434445464748)
TYPE_CASE(f, float, SAME_SCALAR, 1.1f)
TYPE_CASE(d, double, SAME_SCALAR, 1.1)
TYPE_CASE(e, long double, SAME_SCALAR, 1.1L)
TYPE_CASE(cf, float _Complex, SAME_SCALAR, 1.1f + 2.3fi)
TYPE_CASE(cd, double _Complex, SAME_SCALAR, 1.1 + 2.3i)
TYPE_CASE(ce, long double _Complex, SAME_SCALAR, 1.1L + 2.3Li)
TYPE_CASE(m64, VECTOR(8), SAME_BYTES, { 1, -2 })
TYPE_CASE(m128, VECTOR(16), SAME_BYTES, { 1, -2, 3, -4 })
#pragma GCC push_options
#pragma GCC target("avx")
TYPE_CASE(m256, VECTOR(32), SAME_BYTES, { 1, -2, 3, -4, 5, -6, 7, -8 })

typedef VECTOR(32) m256;
PURE m256 _ITM_RM256(const m256 *p);
PURE void _ITM_WM256(m256 *p, m256 value);

/* GCC 12 does not emit these for the above. */
static void check_m256_by_name(void)
{
	static m256 from = { 1, 2, 3, 4, 5, 6, 7, 8 }, to;

	__transaction_atomic {
		_ITM_WM256(&to, _ITM_RM256(&from));
		if (!yes)
			__transaction_cancel;
	}
	CHECK(SAME_BYTES(from, to));
}

#pragma GCC pop_options

CASE(scalars, CASE_BOTH)
{
	check_u1();
	check_u2();
	check_u4();
	check_u8();
	check_f();
	check_d();
	check_e();
}

CASE(complex_numbers, CASE_BOTH)
{
	check_cf();
	check_cd();
	check_ce();
}

CASE(vectors, CASE_BOTH)
{
	check_m64();
	check_m128();
	if (__builtin_cpu_supports("avx")) {
		check_m256();
		check_m256_by_name();
	}
}

/* GCC 12 splits complex numbers into other accesses, so these are called by name. */
#define BY_NAME(T, type)							\
	PURE type _ITM_R##T(const type p[1]);					\
	PURE void _ITM_W##T(type p[1], type value);				\
	CASE(barriers_##T, CASE_BOTH)						\
	{									\
		static type from = 1 + 2i, kept, undone;			\
										\
		__transaction_atomic {						\
			_ITM_W##T(&kept, _ITM_R##T(&from));			\
			if (!yes)						\
				__transaction_cancel;				\
		}								\
		__transaction_atomic {						\
			_ITM_W##T(&undone, _ITM_R##T(&from));			\
			if (yes)						\
				__transaction_cancel;				\
		}								\
		CHECK(kept == from && undone == 0);				\
	}

BY_NAME(CF, float _Complex)
BY_NAME(CD, double _Complex)
BY_NAME(CE, long double _Complex)

static PURE __attribute__((noipa)) void log_and_overwrite(uint64_t *word, char *text)
{
	_ITM_LU8(word);
	_ITM_LB(text, 11);
	*word = 2;
	memset(text, 'x', 12);
}

CASE(logged_plain_stores, CASE_BOTH)
{
	static char text[16] = "hello, world";
	static uint64_t word = 1;

	__transaction_atomic {
		log_and_overwrite(&word, text);
		if (yes)
			__transaction_cancel;
	}
	CHECK(word == 1 && !strcmp(text, "hello, worlx"));
}

enum copy { COPY, MOVE, SET };

static __attribute__((noipa)) void copy(enum copy how, char *to, char *from, size_t n, bool cancel)
{
	__transaction_atomic {
		if (how == COPY)
			memcpy(to, from, n);
		else if (how == MOVE)
			memmove(to, from, n);
		else
			memset(to, 0xa5, n);
		if (cancel)
			__transaction_cancel;
	}
}

static void check_copy(char *page, enum copy how, size_t to, size_t from, size_t n)
{
	static char model[PAGE];

	for (int i = 0; i < PAGE; i++)
		model[i] = i % 251;
	memcpy(page, model, PAGE);
	copy(how, page + to, page + from, n, true);
	CHECK(!memcmp(page, model, PAGE));
	copy(how, page + to, page + from, n, false);
	if (how == SET)
		memset(model + to, 0xa5, n);
	else
		memmove(model + to, model + from, n);
	CHECK(!memcmp(page, model, PAGE));
}

CASE(copies_at_guard_pages, CASE_BOTH)
{
	static const size_t sizes[] = { 0, 1, 7, 33, 257, 700 };
	char *page = guarded_page();

	for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++) {
		size_t n = sizes[i], last = PAGE - n;

		check_copy(page, COPY, last, 0, n);
		check_copy(page, COPY, 0, last, n);
		check_copy(page, MOVE, last, last - 3, n);
		check_copy(page, MOVE, last - 3, last, n);
		check_copy(page, SET, last, 0, n);
	}
}

struct __attribute__((packed)) record {
	char pad[29];
	uint64_t straddles;
	unsigned int bits : 5;
};

CASE(structures, CASE_BOTH)
{
	struct record *r = (struct record *)guarded_page();

	r[0] = (struct record){ "text", 0x0102030405060708, 3 };
	__transaction_atomic {
		struct record local = r[0];

		local.bits++;
		r[1] = local;
		r[0].straddles += 1ULL << 56;
		if (!yes)
			__transaction_cancel;
	}
	CHECK(r[1].bits == 4 && r[1].straddles == 0x0102030405060708 && !strcmp(r[1].pad, "text"));
	CHECK(r[0].bits == 3 && r[0].straddles == 0x0202030405060708);
}
