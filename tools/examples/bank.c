// SPDX-License-Identifier: MIT
/*
 * A bank: threads move money between accounts, and the total never changes.
 *
 *	cc -pthread bank.c $(pkg-config --cflags --libs libtm)
 */
#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <tm/tm.h>

#define TELLERS		4
#define TRANSFERS	2000
#define ACCOUNTS	64
#define OPENING_BALANCE	100L
#define NO_FUNDS	1

static long accounts[ACCOUNTS];
static long transfers;

static int transfer(long *from, long *to, long amount)
{
	int error = tm_begin();		/* a conflict restarts from here */

	if (error)
		return error;		/* rolled back: nothing happened */
	tm_store(to, tm_load(to) + amount);
	tm_store(from, tm_load(from) - amount);
	if (tm_load(from) < 0)
		tm_abort(NO_FUNDS);	/* undoes both stores */
	tm_store(&transfers, tm_load(&transfers) + 1);
	tm_commit();
	return 0;
}

static void *teller(void *seed)
{
	for (int i = 0; i < TRANSFERS; i++) {
		long *from = &accounts[rand_r(seed) % ACCOUNTS];
		long *to = &accounts[rand_r(seed) % ACCOUNTS];

		if (transfer(from, to, 1 + rand_r(seed) % OPENING_BALANCE) < 0)
			errx(EXIT_FAILURE, "%s", tm_last_error());
	}
	return NULL;
}

int main(void)
{
	pthread_t threads[TELLERS];
	unsigned int seeds[TELLERS];
	long total = 0, overdrawn = 0;

	/* Plain accesses are safe while no transaction can run. */
	for (int i = 0; i < ACCOUNTS; i++)
		accounts[i] = OPENING_BALANCE;
	for (int i = 0; i < TELLERS; i++) {
		seeds[i] = i;
		if (pthread_create(&threads[i], NULL, teller, &seeds[i]))
			errx(EXIT_FAILURE, "cannot start a thread");
	}
	for (int i = 0; i < TELLERS; i++)
		pthread_join(threads[i], NULL);
	for (int i = 0; i < ACCOUNTS; i++) {
		total += accounts[i];
		overdrawn += accounts[i] < 0;
	}
	printf("%ld transfers, %ld refused, %ld accounts overdrawn, total %ld\n", transfers,
	       TELLERS * TRANSFERS - transfers, overdrawn, total);
	return total == ACCOUNTS * OPENING_BALANCE && !overdrawn ? EXIT_SUCCESS : EXIT_FAILURE;
}
