/* SPDX-License-Identifier: MIT */
/*
 * A trial: one transaction, held open in a child process while the test does
 * something to it.  The child has two threads.
 *
 * The subject reads an increment, adds it to the first half of an array, waits
 * inside the transaction, adds it to the second half and commits.  Then it
 * checks every word.
 *
 * The observer keeps trying to read the first half and to write the increment.
 * It gives up where it would stall, so it revokes nobody.  A try that gets
 * through while the transaction is open fails the test.
 */
#ifndef SELFTESTS_TRIAL_H
#define SELFTESTS_TRIAL_H

#include <sys/resource.h>

#include "test.h"

#define TRIAL_INCREMENT		7
#define TRIAL_SPARE_PAGES	16

/* Shared with the child. */
struct trial {
	pid_t subject;		/* also the child's process id */
	pid_t observer;
	long *spare;		/* in the child: pages that nothing has touched */

	struct flag entered;	/* the first half is written */
	struct flag released;	/* the subject may go on */
	struct flag refusals;	/* rounds in which the observer was kept out */
	struct flag contend;	/* 1: asked for; 2: begun; 3: committed */
	bool closing;		/* the subject is about to commit or abort */
	bool abort;		/* set by the test: end with tm_abort() */

	/* Kept up by trial_busy(). */
	long laps;
	int cpu;

	/* Of the subject, after trial_finish(). */
	int runs;
	long increment;		/* what its last run read */
	struct tm_stats stats;
	struct rusage entry, exit;	/* around its wait */

	/* Of the observer, after trial_contend(). */
	long seen;		/* how much had been added to the array */
	int64_t waited;
};

/* Ways for the subject to wait until it is released: in the barriers, or asleep. */
void trial_busy(struct trial *trial);
void trial_asleep(struct trial *trial);
/* For the subject: send its array and its undo log to swap. */
void trial_page_out(struct trial *trial);
bool have_swap(void);

/* Returns once the subject is about to call @wait, which only its first run does. */
struct trial *trial_start(void (*wait)(struct trial *));
/* Wait until the observer has made a whole new round of tries. */
void trial_observe(struct trial *trial);
/* Release the subject.  Returns whether the child found all its data right. */
bool trial_finish(struct trial *trial);

/*
 * Have the observer run a transaction that does stall: it reads the array and
 * adds one to the increment.  It makes no more tries after that.
 */
void trial_start_contending(struct trial *trial);
void trial_contend(struct trial *trial);
/* Whether that transaction is asleep in the module. */
bool trial_stalled(const struct trial *trial);

/* Hold the subject, and not the observer.  False if the system does not allow it. */
bool trial_stop(struct trial *trial);
void trial_continue(struct trial *trial);
bool trial_trace(struct trial *trial);
void trial_step(struct trial *trial);
void trial_untrace(struct trial *trial);
/* Needs REQUIRE_MACHINE(), and trial_remove_cgroup() in the teardown. */
bool trial_freeze(struct trial *trial);
void trial_thaw(struct trial *trial);
void trial_remove_cgroup(void);

#endif /* SELFTESTS_TRIAL_H */
