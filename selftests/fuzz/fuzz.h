/* SPDX-License-Identifier: MIT */
/* A process that fuzzes /dev/tm, for fuzz_abi.c. */
#ifndef SELFTESTS_FUZZ_H
#define SELFTESTS_FUZZ_H

#include <sys/mman.h>

#include <kselftest.h>

#include "../lib/member.h"
#include "../lib/raw.h"

#define PAGE		4096UL
#define RW		(PROT_READ | PROT_WRITE)
#define CALLERS		3
#define FILES		4	/* the odd ones are on the region */
#define FIRST_FD	100
#define IDS		12	/* members that are mapped */
#define DATA_SIZE	(8 * PAGE)

/* All that a call may write lies in windows, far from the program's own memory. */
#define WINDOW_SIZE	(4UL << 20)
#define WINDOW(n)	((char *)0x200000000000UL + (n) * WINDOW_SIZE)
#define DATA		WINDOW(0)
#define READ_ONLY	WINDOW(1)
#define SPARE		WINDOW(2)
enum part { SCHED, SHARED, MEMBERS, LOG, PARTS = LOG + CALLERS };
#define PART(file, part) ((void *)WINDOW(3 + (file) * PARTS + (part)))

#define ONE_OF(...)	({ const uint64_t v_[] = { __VA_ARGS__ }; v_[below(ARRAY_SIZE(v_))]; })

enum event {
	CALLS, COMMITS, STALLS, REVOCATIONS, CYCLES, REFUSALS, SCRIBBLES, REMAPS, TRUNCATIONS,
	REOPENS, FORKS, EXECS, THREAD_EXITS, KILLS, EVENTS
};

/* The test sets these before it forks.  The counts are shared memory. */
extern long *event_counts;
extern int region_fd, read_only_fd;

/* From the process's first SETUP. */
extern struct tm_setup_args extents;
/* From then on, EAGAIN is no proof that the module revoked anybody. */
extern bool forged_revocation;

static inline void count(enum event event)
{
	__atomic_add_fetch(&event_counts[event], 1, __ATOMIC_RELAXED);
}

/* values.c */
extern __thread uint64_t random_state;
uint64_t random64(void);
uint64_t below(uint64_t n);
int64_t some_lifetime(int64_t usual_limit);
uint64_t odd_number(void);
uint64_t odd_address(void);
uint64_t some_key(int file);

/* window.c */
void catch_faults(void);
void try_copy(void *to, const void *from, size_t size);
void map_part(int file, int part, const struct tm_extent *extent, size_t size);

/* calls.c */
int call(int fd, unsigned long request, unsigned long command, void *arg);
void keep_callers_going(void);

/* process.c */
void fuzz(void *unused);

#endif /* SELFTESTS_FUZZ_H */
