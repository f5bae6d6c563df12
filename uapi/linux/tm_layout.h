/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * The state that the module maps into a process.  Barriers compiled into
 * programs depend on all of it, so it changes only with TM_ABI_VERSION.
 *
 * A key is an address, or in a region an offset.  Keys fall into blocks and
 * blocks hash to slots.  Isolation is by slot.
 */
#ifndef _UAPI_LINUX_TM_LAYOUT_H
#define _UAPI_LINUX_TM_LAYOUT_H

#include <linux/tm.h>

#define TM_BLOCK_SHIFT		5
#define TM_BLOCK_SIZE		(1U << TM_BLOCK_SHIFT)
#define TM_SLOT_BITS		18
#define TM_NR_SLOTS		(1U << TM_SLOT_BITS)
#define TM_MAX_CONTEXTS		8192U	/* id 0 means nobody */
#define TM_KEY_LIMIT		(1ULL << 56)

/* Two directory entries that no block hashes to, and that no log lists. */
#define TM_SLOT_TOKEN		TM_NR_SLOTS	   /* held while irrevocable */
#define TM_SLOT_GATE		(TM_NR_SLOTS + 16) /* held to keep others from beginning */

/* A transaction that read more slots stays in the running set when suspended. */
#define TM_FOLD_MAX		512U

/**
 * struct tm_sched - who is on a CPU.  Only the module writes it
 * @moves: counts moves into and within @running
 * @nr_running: length of @running
 * @nr_suspended: contexts in @suspended
 * @nr_stalled: threads that wait in the module for another
 * @nr_contexts: greatest id ever given out, plus one
 * @solo: non-zero while the domain has one context, which then needs no fence
 *	to read.  Its thread passes a full barrier before a second one starts
 * @reserved: 0
 * @running: ids of the running set, in no order
 * @suspended: bitmap of the contexts that are folded into @summary
 * @summary: for each slot, how many of them read it
 */
struct tm_sched {
	__u32 moves;
	__u32 nr_running;
	__u32 nr_suspended;
	__u32 nr_stalled;
	__u32 nr_contexts;
	__u32 solo;
	__u32 reserved[2];
	__u16 running[TM_MAX_CONTEXTS];
	__u64 suspended[TM_MAX_CONTEXTS / 64];
	__u16 summary[TM_NR_SLOTS];
};

/*
 * A free directory entry is the value that the clock had when it was released:
 * an even number.  A held one is above every such value:
 *
 *	63    62..32            31..1  0
 *	1     tag of the block  id     1
 */
#define TM_ENTRY_HELD		(1ULL << 63)
#define TM_CLOCK_STEP		2

/**
 * struct tm_shared - state that every member of a domain writes
 * @clock: advanced by a snapshot that meets an entry as new as itself
 * @pad0: 0
 * @ages: advanced by a transaction at its first conflict
 * @pad1: 0
 * @directory: each slot's writer.  Taken by compare-and-swap; released by the
 *	holder, or by the module once it has revoked the holder
 */
struct tm_shared {
	__u64 clock;
	__u64 pad0[15];
	__u64 ages;
	__u64 pad1[15];
	__u64 directory[TM_NR_SLOTS + 32];
};

/* What a read signature means to a writer that hits it. */
#define TM_READS_ISOLATE	0	/* wait */
#define TM_READS_WATCH		1	/* go on, and wake the sleeper at commit */
#define TM_READS_VOID		2	/* nothing: revoked, woken or detached */

#define TM_AGE_IRREVOCABLE	1	/* older than any other; 0 is no age yet */

/**
 * struct tm_member - the part of a context that the whole domain sees
 * @serial: odd inside a transaction.  Its owner advances it whenever it gives
 *	up any isolation
 * @wanted: set by a thread that sleeps until @serial moves; cleared by the owner
 * @reads: TM_READS_*.  Written by the owner, its revoker and its waker
 * @off_cpu: a hint that spinning is pointless.  Written by the module
 * @pad0: 0
 * @age: lower is older.  Kept over restarts.  Written by the owner
 * @waits_for: 0, or tm_edge() of the context in the way.  Written by the owner
 * @wait_slot: the slot it waits for.  Written by the owner
 * @wait_write: whether it waits to write.  Written by the owner
 * @wait_key: the key that it waits for, for observers.  Written by the owner
 * @pad1: 0
 * @signature: the read signature, one bit a slot.  Written by the owner
 */
struct tm_member {
	__u32 serial;
	__u32 wanted;
	__u32 reads;
	__u32 off_cpu;
	__u64 pad0[14];
	__u64 age;
	__u64 waits_for;
	__u32 wait_slot;
	__u32 wait_write;
	__u64 wait_key;
	__u64 pad1[492];
	__u64 signature[TM_NR_SLOTS / 64];
};

/**
 * struct tm_counters - statistics, as in &struct tm_stats of <tm/tm.h>
 * @commits: outermost commits
 * @aborts: rollbacks, whole or partial
 * @stalls: accesses that had to wait
 * @switches: context switches in a transaction.  Written by the module
 * @migrations: those that ended on another CPU.  Written by the module
 * @revoked: aborts by revocation
 * @aborts_cycle: aborts as the youngest of a cycle
 * @aborts_explicit: aborts that the program asked for
 * @aborts_retry: aborts to wait for a change
 * @aborts_snapshot: aborts because something seen without isolation changed
 * @false_hits: stalls on a directory entry held for another block
 * @summary_hits: writes that hit the summary
 * @summary_false_hits: those with no signature behind the hit
 * @reserved: 0
 */
struct tm_counters {
	__u64 commits;
	__u64 aborts;
	__u64 stalls;
	__u64 switches;
	__u64 migrations;
	__u64 revoked;
	__u64 aborts_cycle;
	__u64 aborts_explicit;
	__u64 aborts_retry;
	__u64 aborts_snapshot;
	__u64 false_hits;
	__u64 summary_hits;
	__u64 summary_false_hits;
	__u64 reserved[15];
};

#define TM_UNDO_SIZE		0x0fU	/* 1 to 8 bytes, within one block */
#define TM_UNDO_FRAME		0x10U	/* see TM_ACCESS_FRAME */
#define TM_UNDO_KEY_SHIFT	8

/**
 * struct tm_undo - an undo record
 * @where: key << TM_UNDO_KEY_SHIFT | flags | size
 * @old: the bytes that were there, from the lowest up
 */
struct tm_undo {
	__u64 where;
	__u64 old;
};

/**
 * struct tm_log - the part of a context that only its owner maps
 * @revoked: set by the module, only while the owner is off the CPU.  From then
 *	on the owner must touch neither shared data nor the directory, until
 *	TM_IOC_ABORT has cleared it
 * @top: lengths of @reads, @writes and @undo.  Emptying @undo is the commit
 * @irrevocable: set by the holder of TM_SLOT_TOKEN to forbid revocation
 * @patience: doublings of the grace period.  The module adds one each time the
 *	grace runs out, and the owner zeroes it when it is done
 * @watched: whether @watchers has a bit set
 * @evicted: without the module: another thread has taken it out of the running set
 * @counters: statistics
 * @watchers: bitmap of the contexts to wake at commit
 * @pad1: 0
 * @reads: the slots set in the read signature, each listed before it is set
 * @writes: the write signature, as a list of slots, each listed before its
 *	directory entry is taken
 * @undo: the undo log, each record listed before its store
 *
 * The owner writes all that is not said to be the module's.  The first page,
 * which ends with TM_FOLD_MAX reads, is resident; the rest is pageable.
 */
struct tm_log {
	__u32 revoked;
	struct tm_marks top;
	__u32 irrevocable;
	__u32 patience;
	__u32 watched;
	__u32 evicted;
	struct tm_counters counters;
	__u64 watchers[TM_MAX_CONTEXTS / 64];
	__u64 pad1[96];
	__u32 reads[TM_NR_SLOTS];
	__u32 writes[TM_NR_SLOTS];

	__extension__ struct tm_undo undo[];
};

#endif /* _UAPI_LINUX_TM_LAYOUT_H */
