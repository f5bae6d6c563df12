/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_DEVICE_H
#define _TM_DEVICE_H

#include <linux/fs.h>

#include "domain.h"

/**
 * struct tm_file - an open /dev/tm
 * @lock: serializes TM_IOC_SETUP, which writes the next five fields once
 * @domain: NULL until then.  Stored last, with release
 * @mm: the only address space that may use the file
 * @dumpable: whether its user could inspect it then
 * @region: the file that named the domain, or NULL.  Held open for writing, as a
 *	mapping would hold it, so it is neither executed nor remounted read-only
 * @log_size: of each context that attaches through it
 * @retired: the counters of those that are gone.  Under the domain's lock
 */
struct tm_file {
	struct mutex lock;	/* see above */
	struct tm_domain *domain;
	struct mm_struct *mm;
	bool dumpable;
	struct file *region;
	u64 log_size;
	struct tm_counters retired;
};

extern const struct file_operations tm_fops;

/* Whether the caller may use @file.  If so, its fields are valid. */
static inline int tm_file_check(const struct tm_file *file)
{
	/* Pairs with tm_bind(). */
	if (!smp_load_acquire(&file->domain))
		return -EBADFD;
	return file->mm == current->mm ? 0 : -EPERM;
}

#endif /* _TM_DEVICE_H */
