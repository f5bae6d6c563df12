/* SPDX-License-Identifier: MIT */
/*
 * Tests that run the same in private memory and in a region.  A party is
 * another user of the test's domain: a thread, or in a region a process.
 */
#ifndef SELFTESTS_PARTY_H
#define SELFTESTS_PARTY_H

#include "member.h"

#define NR_DOMAIN_CELLS	8192

/* The grace period is out of reach until the test calls restore_settings(). */
#define DOMAIN_FIXTURE(fixture)							\
	FIXTURE(fixture) {};							\
	FIXTURE_VARIANT(fixture) { const char *backend; bool in_region; };	\
	FIXTURE_SETUP(fixture)							\
	{									\
		REQUIRE_BACKEND(variant->backend);				\
		REQUIRE(on_backend("local") || may_change_machine(), "needs root"); \
		domain_set_up(variant->in_region);				\
	}									\
	FIXTURE_TEARDOWN_PARENT(fixture) { restore_settings(); }		\
	struct fixture##_semicolon
#define IN_REGION(fixture, name)						\
	FIXTURE_VARIANT_ADD(fixture, name##_region) { .backend = #name, .in_region = true }; \
	struct fixture##_semicolon
#define IN_REGIONS(fixture)							\
	IN_REGION(fixture, kernel);						\
	IN_REGION(fixture, ioctl);						\
	struct fixture##_semicolon
#define IN_EVERY_DOMAIN(fixture)						\
	ON_EVERY_BACKEND(fixture);						\
	IN_REGIONS(fixture);							\
	struct fixture##_semicolon

extern struct tm_region *domain_region;		/* or NULL */
extern struct cell *domain_cells;
#define CELL(n)		(&domain_cells[n].value)

void domain_set_up(bool in_region);
/* tm_run() in the domain. */
int domain_run(unsigned int flags, int (*body)(void *), void *arg);
/* Bodies.  One adds 1 to a long, and the other returns its value. */
int increment_word(void *word);
int load_word(void *word);

struct party {
	unsigned int flags;
	int (*body)(void *arg);
	void *arg;
	pthread_t thread;

	pid_t tid;
	__u32 id;
	int runs;		/* of the body */
	struct flag pauses, resumes, done;

	/* After party_wait(). */
	int result;
	struct tm_stats stats;	/* since it started */
};

/* Run one transaction; or call @fn outside any. */
struct party *party_run(unsigned int flags, int (*body)(void *), void *arg);
struct party *party_call(int (*fn)(void *), void *arg);
/* Returns what the transaction or the function did. */
int party_wait(struct party *party);

/* In a party: sleep until party_resume(), on every run or only on the first. */
void party_pause(void);
void party_pause_once(void);
void party_resume(struct party *party);
/* party_resume(), then party_wait(). */
int party_finish(struct party *party);
/* Run until the first pause. */
struct party *party_run_to_pause(unsigned int flags, int (*body)(void *), void *arg);
/* A party that has incremented @word, and is paused in its first run. */
struct party *party_hold(unsigned int flags, long *word);

/* Wait until it sleeps: on a conflict, or in tm_retry() after @runs runs or more. */
void party_wait_stalled(const struct party *party);
void party_wait_watching(const struct party *party, int runs);

#endif /* SELFTESTS_PARTY_H */
