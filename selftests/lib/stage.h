/* SPDX-License-Identifier: MIT */
/*
 * A stage: cells in private memory or in a region, so that one test covers
 * both, and rival threads that show what a transaction holds.
 */
#ifndef SELFTESTS_STAGE_H
#define SELFTESTS_STAGE_H

#include "member.h"

#define STAGE_CELLS	1024

struct stage {
	struct tm_region *region;	/* or NULL */
	struct cell *cells;		/* zeroed */
	long *x, *y, *z;		/* the first three of them */
};

extern struct stage stage;

/* The grace period starts out of reach. */
void stage_set_up(bool in_region);

#define STAGE_VARIANT(fixture, name, on, shared)				\
	FIXTURE_VARIANT_ADD(fixture, name) { .backend = #on, .in_region = (shared) }; \
	struct fixture##_semicolon
#define STAGE_FIXTURE_ON_MODULE(fixture)					\
	FIXTURE(fixture) {};							\
	FIXTURE_VARIANT(fixture) { const char *backend; bool in_region; };	\
	FIXTURE_SETUP(fixture)							\
	{									\
		REQUIRE_BACKEND(variant->backend);				\
		if (!on_backend("local"))					\
			REQUIRE_MACHINE();					\
		stage_set_up(variant->in_region);				\
	}									\
	FIXTURE_TEARDOWN_PARENT(fixture) { restore_settings(); }		\
	STAGE_VARIANT(fixture, kernel, kernel, false);				\
	STAGE_VARIANT(fixture, ioctl, ioctl, false);				\
	STAGE_VARIANT(fixture, kernel_region, kernel, true);			\
	STAGE_VARIANT(fixture, ioctl_region, ioctl, true);			\
	struct fixture##_semicolon
#define STAGE_FIXTURE(fixture)							\
	STAGE_FIXTURE_ON_MODULE(fixture);					\
	STAGE_VARIANT(fixture, local, local, false);				\
	struct fixture##_semicolon

/* tm_run() in the stage's domain. */
int stage_run(unsigned int flags, int (*body)(void *), void *arg);
/* A body: add one to the long at @word, by a load and a store. */
int stage_increment(void *word);

/* Whether another thread could load, or store to, @word now without a stall. */
bool stage_readable(long *word);
bool stage_writable(long *word);

/* Commit @body in another thread, and sleep until then. */
void stage_elsewhere(int (*body)(void *), void *arg);
/* Have the module revoke the caller, which holds @word, for one who increments it. */
void stage_be_revoked(long *word);

/*
 * Start an older transaction that increments @held and then @wanted.  Returns
 * once it waits for the caller, whose access to @held then closes a cycle.
 */
pthread_t stage_start_cycle(long *held, long *wanted);

#endif /* SELFTESTS_STAGE_H */
