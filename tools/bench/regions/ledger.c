// SPDX-License-Identifier: MIT
/* Transfers between accounts. Balances start at zero and wrap around. */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <tm/tm.h>
#include <unistd.h>

#include "ledger.h"

#define REGION_SIZE (1 << 20)

struct books {
	struct {
		uint64_t balance;
	} __line_aligned accounts[LEDGER_ACCOUNTS];

	/* For KEEPER_MUTEX. */
	pthread_mutex_t lock;
	uint32_t nr_undo;
	struct {
		uint32_t account;
		uint64_t balance;
	} undo[2];
};

static void open_region(struct ledger *ledger)
{
	int fd = memfd_create("tmbench", MFD_CLOEXEC);

	if (fd < 0)
		err(EXIT_FAILURE, "memfd_create");
	ledger->region = tm_region_from_fd(fd, REGION_SIZE);
	if (ledger->region)
		ledger->books = tm_region_root(ledger->region, sizeof(*ledger->books));
	if (!ledger->books)
		errx(EXIT_FAILURE, "cannot make a region: %s", tm_last_error());
	close(fd);
}

static void open_mutex(struct ledger *ledger)
{
	pthread_mutexattr_t attr;

	ledger->books = alloc_shared_pages(sizeof(*ledger->books));
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attr, PTHREAD_MUTEX_ROBUST);
	errno = pthread_mutex_init(&ledger->books->lock, &attr);
	if (errno)
		err(EXIT_FAILURE, "cannot make a robust mutex");
	pthread_mutexattr_destroy(&attr);
}

void ledger_open(struct ledger *ledger, enum keeper keeper)
{
	*ledger = (struct ledger){ .keeper = keeper };
	if (keeper == KEEPER_REGION)
		open_region(ledger);
	else if (keeper == KEEPER_MUTEX)
		open_mutex(ledger);
	else
		ledger->books = alloc_resident_pages(sizeof(*ledger->books));
}

/*
 * The owner can die between any two stores. Release stores keep them in order
 * for the next owner, whose acquire is the lock.
 */
static void lock_books(struct books *books)
{
	int error = pthread_mutex_lock(&books->lock);

	if (unlikely(error == EOWNERDEAD)) {
		for (uint32_t n = books->nr_undo; n--;) {
			books->accounts[books->undo[n].account].balance = books->undo[n].balance;
			store_release(&books->nr_undo, n);
		}
		error = pthread_mutex_consistent(&books->lock);
	}
	if (unlikely(error)) {
		errno = error;
		err(EXIT_FAILURE, "cannot lock the mutex");
	}
}

static void add_logged(struct books *books, uint32_t account, uint64_t amount)
{
	uint64_t *balance = &books->accounts[account].balance;
	uint32_t n = books->nr_undo;

	books->undo[n].account = account;
	books->undo[n].balance = *balance;
	store_release(&books->nr_undo, n + 1);
	store_release(balance, *balance + amount);
}

static void transfer_locked(struct books *books, const struct transfer *transfer)
{
	lock_books(books);
	add_logged(books, transfer->from, -transfer->amount);
	if (unlikely(transfer->midway))
		transfer->midway(transfer->arg);
	add_logged(books, transfer->to, transfer->amount);
	store_release(&books->nr_undo, 0);
	pthread_mutex_unlock(&books->lock);
}

static void transfer_atomic(const struct ledger *ledger, const struct transfer *transfer)
{
	uint64_t *from = &ledger->books->accounts[transfer->from].balance;
	uint64_t *to = &ledger->books->accounts[transfer->to].balance;

	/* Each domain by its fastest way in. */
	if (ledger->region) {
		if (unlikely(tm_begin_with(ledger->region, 0)))
			goto fail;
	} else if (unlikely(tm_begin())) {
		goto fail;
	}
	tm_store(from, tm_load_for_store(from) - transfer->amount);
	if (unlikely(transfer->midway))
		transfer->midway(transfer->arg);
	tm_store(to, tm_load_for_store(to) + transfer->amount);
	tm_commit();
	return;
fail:
	errx(EXIT_FAILURE, "cannot run a transaction: %s", tm_last_error());
}

void ledger_transfer(const struct ledger *ledger, const struct transfer *transfer)
{
	if (ledger->keeper == KEEPER_MUTEX)
		transfer_locked(ledger->books, transfer);
	else
		transfer_atomic(ledger, transfer);
}

/* The copy is in a transaction or under the lock, as any later user's would be. */
static void copy_books(const struct ledger *ledger, struct books *copy)
{
	struct books *books = ledger->books;

	if (ledger->keeper == KEEPER_MUTEX) {
		lock_books(books);
		*copy = *books;
		pthread_mutex_unlock(&books->lock);
		return;
	}
	if (tm_begin_with(ledger->region, 0))
		errx(EXIT_FAILURE, "cannot read the accounts: %s", tm_last_error());
	for (uint32_t i = 0; i < LEDGER_ACCOUNTS; i++)
		copy->accounts[i].balance = tm_load(&books->accounts[i].balance);
	tm_commit();
}

void ledger_check(const struct ledger *ledger, uint64_t checksum)
{
	struct books *copy = alloc_resident_pages(sizeof(*copy));
	uint64_t total = 0;

	copy_books(ledger, copy);
	for (uint32_t i = 0; i < LEDGER_ACCOUNTS; i++) {
		total += copy->accounts[i].balance;
		checksum -= i * copy->accounts[i].balance;
	}
	if (total)
		errx(EXIT_FAILURE, "the accounts' total is off by %ld", (int64_t)total);
	if (checksum)
		errx(EXIT_FAILURE, "the accounts do not hold the transfers that were committed");
}
