/* SPDX-License-Identifier: MIT */
/*
 * Injection points, at which tests stop, kill or delay a thread.  They exist
 * only where both the library and the program are built with -DTM_INJECT.
 */
#ifndef TM_INJECT_H
#define TM_INJECT_H

enum tm_point {
	TM_POINT_BEGUN = 1,	/* the serial is odd */
	TM_POINT_READ_LISTED,	/* a slot is listed, but not in the signature */
	TM_POINT_READ_SET,	/* in the signature; the directory is not yet read */
	TM_POINT_LOAD,		/* isolated, and about to load */
	TM_POINT_WRITE_LISTED,	/* a slot is listed, but its entry not taken */
	TM_POINT_WRITE_TAKEN,	/* taken; the signatures are not yet read */
	TM_POINT_STORE,		/* isolated, and about to log and store */
	TM_POINT_STORED,
	TM_POINT_STALL,		/* about to sleep on a conflict, or to revoke */
	TM_POINT_COMMIT,	/* before the commit point */
	TM_POINT_COMMITTED,	/* after it, with nothing released */
	TM_POINT_UNDO,		/* before each undo record is replayed */
	TM_POINT_UNDONE,	/* after it, with the record still listed */
	TM_POINT_RELEASE,	/* before each directory entry is released */
	TM_POINT_RELEASED,	/* after the last; the signature is still set */
	TM_POINT_ENDED,		/* the serial is even; sleepers are not yet woken */
	TM_POINT_REGION,	/* and up: the steps of creating a region */
};

#ifdef TM_INJECT
#pragma GCC visibility push(default)
/* Called at each point by a thread that has set it. */
extern __thread void (*tm_inject_hook)(int point);
/* Turns to spin inside each restartable sequence, between check and access. */
extern __thread unsigned long tm_inject_spins;
#pragma GCC visibility pop

#define tm_inject(point)	(tm_inject_hook ? tm_inject_hook(point) : (void)0)
#else
#define tm_inject(point)	((void)(point))
#endif

#endif /* TM_INJECT_H */
