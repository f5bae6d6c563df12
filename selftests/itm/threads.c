// SPDX-License-Identifier: MIT
/*
 * 64 threads on two CPUs move money in atomic transactions, in ones that go
 * irrevocable half way and in uninstrumented ones.  Some yield in the middle.
 */

#include "case.h"

#define THREADS		64
#define ROUNDS		16
#define ACCOUNTS	4

static struct {
	long balance;
} __attribute__((aligned(64))) accounts[ACCOUNTS];
static long transfers, audits;

/* Apart from the load, or the serial mode of GCC's libitm would not undo it. */
static SAFE void set(long *p, long value)
{
	*p = value;
}

static SAFE void move(int from, int to, long n, bool pause)
{
	set(&accounts[from % ACCOUNTS].balance, accounts[from % ACCOUNTS].balance - n);
	if (pause)
		give_way();
	set(&accounts[to % ACCOUNTS].balance, accounts[to % ACCOUNTS].balance + n);
	set(&transfers, transfers + 1);
}

/* With plain loads and stores, so it must be alone. */
static __attribute__((transaction_unsafe, noipa)) void audit(void)
{
	long total = 0;

	for (int i = 0; i < ACCOUNTS; i++)
		total += accounts[i].balance;
	CHECK(total == 0);
	audits++;
	tick();
}

static __attribute__((noipa)) void round_of(int number, int round)
{
	__transaction_atomic {
		move(number, number + round, number, round == 3);
		if (round % 4 == 1)
			__transaction_cancel;
	}
	__transaction_relaxed {
		move(number + round, number, round, false);
		if (round == 7)
			audit();
	}
	if (round == 11) {
		__transaction_relaxed {
			audit();
		}
	}
}

static void teller(int number)
{
	for (int round = 0; round < ROUNDS; round++)
		round_of(number, round);
}

CASE(many_threads, CASE_BOTH)
{
	long expected[ACCOUNTS] = { 0 };

	in_threads(THREADS, teller);
	for (int number = 0; number < THREADS; number++) {
		for (int round = 0; round < ROUNDS; round++) {
			long net = (round % 4 == 1 ? 0 : number) - round;

			expected[number % ACCOUNTS] -= net;
			expected[(number + round) % ACCOUNTS] += net;
		}
	}
	for (int i = 0; i < ACCOUNTS; i++)
		CHECK(accounts[i].balance == expected[i]);
	CHECK(transfers == THREADS * ROUNDS * 7 / 4);
	CHECK(audits == 2 * THREADS && ticks == audits);
}
