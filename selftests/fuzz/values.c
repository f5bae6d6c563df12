// SPDX-License-Identifier: MIT
/* Random numbers, and the values that are likely to be mishandled. */

#include "fuzz.h"

__thread uint64_t random_state;

/* SplitMix64. */
uint64_t random64(void)
{
	uint64_t x = random_state += 0x9e3779b97f4a7c15;

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

uint64_t below(uint64_t n)
{
	return random64() % n;
}

/* A slow kernel needs long lives to get deep, and short ones to see many deaths. */
int64_t some_lifetime(int64_t usual_limit)
{
	return below(usual_limit * (1 + below(test_slowness)));
}

uint64_t odd_number(void)
{
	return ONE_OF(0, 1, below(IDS), below(1024), (1ULL << below(33)) - below(2), -below(4),
		      TM_NR_SLOTS + below(34) - 1, random64() | 1ULL << 63);
}

uint64_t odd_address(void)
{
	return ONE_OF(0, -below(PAGE), TM_KEY_LIMIT - below(64), 0xffffffff81000000,
		      (uintptr_t)DATA + DATA_SIZE - below(64), (uintptr_t)READ_ONLY + below(PAGE),
		      (uintptr_t)PART(below(FILES), below(PARTS)) + below(PAGE), below(2 * DATA_SIZE));
}

/* Mostly one of a few blocks, so that transactions meet. */
uint64_t some_key(int file)
{
	uint64_t base = file % 2 ? 0 : (uintptr_t)DATA;

	if (!below(16))
		return odd_address();
	return base + (below(8) ? below(4) * PAGE + below(TM_BLOCK_SIZE) : below(DATA_SIZE));
}
