/* SPDX-License-Identifier: (GPL-2.0 WITH Linux-syscall-note) OR MIT */
/*
 * The ioctls of /dev/tm.  A program needs nothing else to run transactions:
 *
 *	open, SETUP, then in each thread ATTACH and any number of
 *	BEGIN, LOAD and STORE, COMMIT or ABORT.
 *
 * EAGAIN from LOAD, STORE, IRREVOCABLE or COMMIT means that the transaction
 * was rolled back: start again at BEGIN.
 *
 * Structs grow at the end, and the request number carries their size.  One
 * that is too short, an unknown flag and non-zero padding give EINVAL; unknown
 * trailing bytes that are not zero give E2BIG.
 */
#ifndef _UAPI_LINUX_TM_H
#define _UAPI_LINUX_TM_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Covers the ioctls and the mapped state of <linux/tm_layout.h>. */
#define TM_ABI_VERSION		1

#define TM_FEATURE_MAPPED	(1U << 0)	/* the mapped fast path */
#define TM_FEATURE_REGIONS	(1U << 1)	/* TM_SETUP_REGION */
#define TM_FEATURE_COMPOSITION	(1U << 2)	/* nesting, retry, irrevocability */

#define TM_SETUP_REGION		(1U << 0)	/* join the domain of @region_fd */

/**
 * struct tm_extent - arguments for mmap(MAP_SHARED) on /dev/tm
 * @offset: file offset
 * @size: greatest length
 */
struct tm_extent {
	__u64 offset;
	__u64 size;
};

/**
 * struct tm_setup_args - bind the file to a domain and to the calling process
 * @abi_version: in: TM_ABI_VERSION.  out: the module's, with EPROTO too
 * @flags: TM_SETUP_*.  Without any, the domain is the process's own memory
 * @region_fd: a tmpfs file or memfd, open for reading and writing; else 0
 * @pad: 0
 * @features: out: TM_FEATURE_*
 * @sched: out: struct tm_sched, read-only
 * @shared: out: struct tm_shared
 * @members: out: an array of struct tm_member, indexed by context id
 * @log: out: the calling thread's struct tm_log, once it has attached
 */
struct tm_setup_args {
	__u32 abi_version;
	__u32 flags;
	__s32 region_fd;
	__u32 pad;
	__u64 features;
	struct tm_extent sched;
	struct tm_extent shared;
	struct tm_extent members;
	struct tm_extent log;
};

/* Move the caller's context @id here from another file of the same domain. */
#define TM_ATTACH_ADOPT		(1U << 0)

/**
 * struct tm_attach_args - give the calling thread a context
 * @flags: TM_ATTACH_*
 * @id: out: the context's id.  in: 0, unless TM_ATTACH_ADOPT
 * @stack: the thread's stack, which is left alone if the thread dies inside a
 *	transaction, since it may have been reused.  Optional
 * @stack_size: its length
 */
struct tm_attach_args {
	__u32 flags;
	__u32 id;
	__u64 stack;
	__u64 stack_size;
};

/**
 * struct tm_begin_args - start a transaction
 * @flags: 0
 * @pad: 0
 */
struct tm_begin_args {
	__u32 flags;
	__u32 pad;
};

/* LOAD: take write isolation at once. */
#define TM_ACCESS_FOR_STORE	(1U << 0)
/* Fail with EBUSY where the access would stall. */
#define TM_ACCESS_NOWAIT	(1U << 1)
/*
 * Leave rolling back to the caller, who nests: fail with EDEADLK as the
 * youngest of a cycle and with EAGAIN when revoked, and keep the transaction
 * open.  Also a flag of TM_IOC_IRREVOCABLE.
 */
#define TM_ACCESS_KEEP		(1U << 2)
/*
 * STORE: the target is a stack frame made after BEGIN, which may be gone by
 * the time of a rollback.  The module never restores it.  Without
 * TM_ACCESS_KEEP, the module works this out from the stack pointer.
 */
#define TM_ACCESS_FRAME		(1U << 3)

#define TM_ACCESS_MAX		4096

/**
 * struct tm_access_args - a transactional load or store
 * @addr: the shared bytes: an address, or in a region an offset
 * @buf: address of the private bytes
 * @size: how many, from 0 to TM_ACCESS_MAX, at any alignment
 * @flags: TM_ACCESS_*
 */
struct tm_access_args {
	__u64 addr;
	__u64 buf;
	__u32 size;
	__u32 flags;
};

/**
 * struct tm_marks - a point in a transaction: the lengths of its three logs
 * @nr_reads: slots in the read signature
 * @nr_writes: slots in the write signature
 * @nr_undo: undo records
 */
struct tm_marks {
	__u32 nr_reads;
	__u32 nr_writes;
	__u32 nr_undo;
};

/*
 * End only what came after @marks; the transaction stays open and no counter
 * moves.  If it was revoked, both calls fail with EAGAIN, and ABORT leaves it
 * open and empty.
 */
#define TM_END_NESTED		(1U << 0)
/* Nested ABORT: keep read isolation on all that was read or written. */
#define TM_END_KEEP_READS	(1U << 1)

/**
 * struct tm_end_args - commit or abort
 * @flags: TM_END_*
 * @marks: zero, unless TM_END_NESTED
 */
struct tm_end_args {
	__u32 flags;
	struct tm_marks marks;
};

/**
 * struct tm_irrevocable_args - make the open transaction irrevocable
 * @flags: 0 or TM_ACCESS_KEEP
 * @pad: 0
 */
struct tm_irrevocable_args {
	__u32 flags;
	__u32 pad;
};

#define TM_RETRY_DEADLINE	(1U << 0)

/**
 * struct tm_retry_args - roll back, and sleep until what was read is written
 * @flags: TM_RETRY_*
 * @pad: 0
 * @deadline: with TM_RETRY_DEADLINE, CLOCK_MONOTONIC in nanoseconds; else 0
 */
struct tm_retry_args {
	__u32 flags;
	__u32 pad;
	__u64 deadline;
};

/**
 * struct tm_wait_args - stall on a conflict found in the mapped state
 * @owner: the context in the way
 * @serial: its &tm_member.serial while it was in the way
 * @flags: 0
 * @pad: 0
 */
struct tm_wait_args {
	__u32 owner;
	__u32 serial;
	__u32 flags;
	__u32 pad;
};

#define TM_IOC_MAGIC		0xB9

#define TM_IOC_SETUP		_IOWR(TM_IOC_MAGIC, 0x40, struct tm_setup_args)
#define TM_IOC_ATTACH		_IOWR(TM_IOC_MAGIC, 0x41, struct tm_attach_args)
#define TM_IOC_DETACH		_IO(TM_IOC_MAGIC, 0x42)
#define TM_IOC_BEGIN		_IOW(TM_IOC_MAGIC, 0x43, struct tm_begin_args)
#define TM_IOC_LOAD		_IOW(TM_IOC_MAGIC, 0x44, struct tm_access_args)
#define TM_IOC_STORE		_IOW(TM_IOC_MAGIC, 0x45, struct tm_access_args)
#define TM_IOC_COMMIT		_IOW(TM_IOC_MAGIC, 0x46, struct tm_end_args)
#define TM_IOC_ABORT		_IOW(TM_IOC_MAGIC, 0x47, struct tm_end_args)
#define TM_IOC_IRREVOCABLE	_IOW(TM_IOC_MAGIC, 0x48, struct tm_irrevocable_args)
#define TM_IOC_RETRY		_IOW(TM_IOC_MAGIC, 0x49, struct tm_retry_args)
#define TM_IOC_WAIT		_IOW(TM_IOC_MAGIC, 0x4a, struct tm_wait_args)
#define TM_IOC_WAKE		_IO(TM_IOC_MAGIC, 0x4b)

#endif /* _UAPI_LINUX_TM_H */
