// SPDX-License-Identifier: MIT
/*
 * The compiler's barriers.  It cannot tell a region from the thread's stack and
 * heap, so in a region's transaction those are saved for undo and not isolated.
 */

#include <immintrin.h>
#include <string.h>

#include "../domain.h"
#include "itm.h"

#define ITM_NR_SITES		4096
#define ITM_CHUNK		256

/* Prediction counters, by the address of the call. */
static int8_t itm_sites[ITM_NR_SITES];

/* An address in another region goes on to libtm, which refuses it. */
static bool itm_is_private(const void *p)
{
	const struct tm_region *r = tm_fast.base ? tm_current_region() : NULL;

	return r && !tm_region_contains(r, p) &&
	       (uintptr_t)p - TM_REGIONS_START >= TM_REGIONS_END - TM_REGIONS_START;
}

static void itm_read(void *dst, const void *src, size_t n)
{
	if (itm_is_private(src))
		memmove(dst, src, n);
	else
		tm_read(dst, src, n);
}

static void itm_write(void *dst, const void *src, size_t n)
{
	if (itm_is_private(dst)) {
		tm_save(dst, n);
		memmove(dst, src, n);
	} else {
		tm_write(dst, src, n);
	}
}

static __attribute__((noinline)) uint64_t itm_load_slowly(const void *p, size_t size, int8_t *site)
{
	if (itm_is_private(p))
		return tm_plain_load(p, size);
	return site ? tm_slow_load(p, size, site) : tm_slow_load_for_store(p, size);
}

TM_INLINE uint64_t itm_load(const void *p, size_t size)
{
	int8_t *site = &itm_sites[(uintptr_t)__builtin_return_address(0) % ITM_NR_SITES];
	uint64_t value;

	if (tm_likely(tm_in_span(p, size, tm_fast.load_span) &&
		      tm_try_read(tm_key(p), tm_slot(tm_key(p)), site) &&
		      tm_try_load(p, size, &value)))
		return value;
	return itm_load_slowly(p, size, site);
}

TM_INLINE uint64_t itm_load_for_store(const void *p, size_t size)
{
	if (tm_likely(tm_in_span(p, size, tm_fast.store_span)))
		return tm_inline_load_for_store(p, size);
	return itm_load_slowly(p, size, NULL);
}

static __attribute__((noinline)) void itm_store_slowly(void *p, size_t size, uint64_t value)
{
	itm_write(p, &value, size);
}

TM_INLINE void itm_store(void *p, size_t size, uint64_t value)
{
	if (tm_likely(tm_in_span(p, size, tm_fast.store_span)))
		tm_inline_store(p, size, value);
	else
		itm_store_slowly(p, size, value);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names. */
#define ITM_ALIAS(name, target)							\
	extern __typeof__(target) name __attribute__((alias(#target), visibility("default")))

#define ITM_LOAD(name, type, load)						\
	ITM_EXPORT(type, name, (const type *p))					\
	{									\
		union { uint64_t word; type value; } u;				\
										\
		if (sizeof(type) <= sizeof(u.word))				\
			u.word = load(p, sizeof(type));				\
		else								\
			itm_read(&u.value, p, sizeof(type));			\
		return u.value;							\
	}

/* What the compiler knows of earlier accesses, the barriers find out as fast. */
#define ITM_TYPE(T, type)							\
	ITM_LOAD(_ITM_R##T, type, itm_load)					\
	ITM_LOAD(_ITM_RfW##T, type, itm_load_for_store)				\
	ITM_EXPORT(void, _ITM_W##T, (type *p, type value))			\
	{									\
		union { uint64_t word; type value; } u = { 0 };			\
										\
		u.value = value;						\
		if (sizeof(type) <= sizeof(u.word))				\
			itm_store(p, sizeof(type), u.word);			\
		else								\
			itm_write(p, &u.value, sizeof(type));			\
	}									\
	ITM_EXPORT(void, _ITM_L##T, (type *p))					\
	{									\
		tm_save(p, sizeof(type));					\
	}									\
	ITM_ALIAS(_ITM_RaR##T, _ITM_R##T);					\
	ITM_ALIAS(_ITM_RaW##T, _ITM_RfW##T);					\
	ITM_ALIAS(_ITM_WaR##T, _ITM_W##T);					\
	ITM_ALIAS(_ITM_WaW##T, _ITM_W##T)
/* NOLINTEND(bugprone-macro-parentheses) */

ITM_TYPE(U1, uint8_t);
ITM_TYPE(U2, uint16_t);
ITM_TYPE(U4, uint32_t);
ITM_TYPE(U8, uint64_t);
ITM_TYPE(F, float);
ITM_TYPE(D, double);
ITM_TYPE(E, long double);
ITM_TYPE(CF, float _Complex);
ITM_TYPE(CD, double _Complex);
ITM_TYPE(CE, long double _Complex);
ITM_TYPE(M64, __m64);
ITM_TYPE(M128, __m128);

ITM_EXPORT(void, _ITM_LB, (void *p, size_t n))
{
	tm_save(p, n);
}

/* Rn and Wn are plain; Rt and Wt are transactional. */
ITM_EXPORT(void, _ITM_memmoveRnWt, (void *dst, const void *src, size_t n))
{
	itm_write(dst, src, n);
}

ITM_EXPORT(void, _ITM_memmoveRtWn, (void *dst, const void *src, size_t n))
{
	itm_read(dst, src, n);
}

ITM_EXPORT(void, _ITM_memmoveRtWt, (void *dst, const void *src, size_t n))
{
	bool backwards = (uintptr_t)dst - (uintptr_t)src < n;
	char chunk[ITM_CHUNK];

	for (size_t done = 0, step; done < n; done += step) {
		size_t at;

		step = n - done < sizeof(chunk) ? n - done : sizeof(chunk);
		at = backwards ? n - done - step : done;
		itm_read(chunk, (const char *)src + at, step);
		itm_write((char *)dst + at, chunk, step);
	}
}

ITM_EXPORT(void, _ITM_memsetW, (void *dst, int byte, size_t n))
{
	char chunk[ITM_CHUNK];

	memset(chunk, byte, sizeof(chunk));
	for (size_t done = 0; done < n; done += sizeof(chunk))
		itm_write((char *)dst + done, chunk,
			  n - done < sizeof(chunk) ? n - done : sizeof(chunk));
}

ITM_ALIAS(_ITM_memsetWaR, _ITM_memsetW);
ITM_ALIAS(_ITM_memsetWaW, _ITM_memsetW);

#define ITM_COPY(kind, as)							\
	ITM_ALIAS(_ITM_memcpy##kind, _ITM_memmove##as);				\
	ITM_ALIAS(_ITM_memmove##kind, _ITM_memmove##as)

ITM_ALIAS(_ITM_memcpyRnWt, _ITM_memmoveRnWt);
ITM_ALIAS(_ITM_memcpyRtWn, _ITM_memmoveRtWn);
ITM_ALIAS(_ITM_memcpyRtWt, _ITM_memmoveRtWt);
ITM_COPY(RnWtaR, RnWt);
ITM_COPY(RnWtaW, RnWt);
ITM_COPY(RtaRWn, RtWn);
ITM_COPY(RtaWWn, RtWn);
ITM_COPY(RtWtaR, RtWt);
ITM_COPY(RtWtaW, RtWt);
ITM_COPY(RtaRWt, RtWt);
ITM_COPY(RtaRWtaR, RtWt);
ITM_COPY(RtaRWtaW, RtWt);
ITM_COPY(RtaWWt, RtWt);
ITM_COPY(RtaWWtaR, RtWt);
ITM_COPY(RtaWWtaW, RtWt);

/* These pass their values in AVX registers; only code that has AVX calls them. */
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx"))), apply_to = function)
#else
#pragma GCC target("avx")
#endif
ITM_TYPE(M256, __m256);
#ifdef __clang__
#pragma clang attribute pop
#endif
