// SPDX-License-Identifier: MIT
/* Compiler transactions that are bound to a region.  Needs the module. */

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <tm/itm.h>

#include "case.h"

struct books {
	long from, to;
	char text[100];
};

static struct books *bind_region(void)
{
	struct tm_region *r = tm_region_from_fd(memfd_create("itm", MFD_ALLOW_SEALING), 1 << 20);
	struct books *books;

	CHECK(r);
	books = tm_region_root(r, sizeof(*books));
	CHECK(books && !tm_itm_bind(r));
	return books;
}

static SAFE void copy(void *to, const void *from, size_t n)
{
	memcpy(to, from, n);
}

static SAFE void set(long *p, long value)
{
	*p = value;
}

static __attribute__((noipa)) void use_all(struct books *books, long *stack, char **heap,
					   bool cancel)
{
	__transaction_atomic {
		set(stack, *stack + 1);
		set(&books->to, *stack);
		copy(books->text, *heap, 4);
		set((long *)*heap + 1, 9);
		free(*heap);
		*heap = malloc(16);
		copy(*heap, books->text + 1, 3);
		if (cancel)
			__transaction_cancel;
	}
}

CASE(private_memory_in_region, CASE_TM)
{
	struct books *books = bind_region();
	char *heap = calloc(16, 1), *first = heap;
	long stack = 1;

	strcpy(heap, "abc");
	use_all(books, &stack, &heap, true);
	CHECK(stack == 1 && heap == first && !heap[8] && !books->to && !books->text[0]);
	use_all(books, &stack, &heap, false);
	CHECK(stack == 2 && books->to == 2 && !strcmp(books->text, "abc") && !strcmp(heap, "bc"));
	CHECK(!tm_region_close(tm_itm_bind(NULL)));
}

/* Dies only once the half-done transfer is in the region's memory. */
static PURE __attribute__((noipa)) void die_half_way(const struct books *books)
{
	CHECK(books->from == -30 && books->to == 10 && books->text[99] == 20);
	raise(SIGKILL);
}

static __attribute__((noipa)) void transfer(struct books *books, long n, bool die)
{
	__transaction_atomic {
		set(&books->from, books->from - n);
		memset(books->text, n, sizeof(books->text));
		if (die)
			die_half_way(books);
		set(&books->to, books->to + n);
	}
}

CASE(killed_in_region, CASE_TM)
{
	struct books *books = bind_region(), seen;
	pid_t child = fork();
	int status;

	if (!child) {
		transfer(books, 10, false);
		transfer(books, 20, true);
		_exit(1);
	}
	CHECK(waitpid(child, &status, 0) == child);
	CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
	__transaction_atomic {
		copy(&seen, books, sizeof(seen));
	}
	CHECK(seen.from == -10 && seen.to == 10 && seen.text[0] == 10 && seen.text[99] == 10);
	CHECK(!tm_region_close(tm_itm_bind(NULL)));
}

CASE(uninstrumented_in_region, CASE_FATAL)
{
	struct books *books = bind_region();

	__transaction_relaxed {
		books->to = unsafe();
	}
}

CASE(unsafe_call_in_region, CASE_FATAL)
{
	struct books *books = bind_region();

	__transaction_relaxed {
		books->from++;
		if (yes)
			books->to = unsafe();
	}
}
