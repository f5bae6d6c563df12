// SPDX-License-Identifier: GPL-2.0
/*
 * Access to a domain's data.  Nothing here writes where a member could not.
 * Private memory is reached only through the domain's own page tables, by a
 * member or by the sweep.  A region is reached through the page cache of the
 * file that each member opened for writing, within its size.
 *
 * No access crosses a block, and so none crosses a page.
 */

#include <linux/highmem.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>
#include <linux/shmem_fs.h>
#include <linux/uaccess.h>

#include <asm/pkru.h>

#include "memory.h"

/* Some pages fault in for writing and still take no store: a shadow stack does. */
#define TM_RESTORE_TRIES	8

/*
 * Any access fills a hole, at the caller's expense.  A rollback must not: it may
 * run in another cgroup than the owner's, and the sweep runs in none.
 */
bool tm_shmem_is_hole(struct address_space *mapping, loff_t pos)
{
	return !xa_load(&mapping->i_pages, pos >> PAGE_SHIFT);
}

/* Fails with ENOMEM for now, or with EFAULT for good. */
static struct page *tm_shmem_page(struct address_space *mapping, loff_t pos)
{
	struct page *page = shmem_read_mapping_page(mapping, pos >> PAGE_SHIFT);

	return !IS_ERR(page) || PTR_ERR(page) == -ENOMEM ? page : ERR_PTR(-EFAULT);
}

int tm_shmem_read(struct address_space *mapping, loff_t pos, void *dst, size_t size)
{
	struct page *page = tm_shmem_page(mapping, pos);

	if (IS_ERR(page))
		return PTR_ERR(page);
	memcpy_from_page(dst, page, offset_in_page(pos), size);
	put_page(page);
	return 0;
}

int tm_shmem_write(struct address_space *mapping, loff_t pos, const void *src, size_t size)
{
	struct page *page = tm_shmem_page(mapping, pos);

	if (IS_ERR(page))
		return PTR_ERR(page);
	memcpy_to_page(page, offset_in_page(pos), src, size);
	set_page_dirty_lock(page);
	put_page(page);
	return 0;
}

/* Whether the domain has such keys at all.  @size is small. */
int tm_memory_check(const struct tm_domain *domain, u64 key, u64 size)
{
	if (domain->inode)
		return key < TM_KEY_LIMIT - size &&
		       key + size <= i_size_read(domain->inode) ? 0 : -EXDEV;
	return key < TM_KEY_LIMIT - size && access_ok(u64_to_user_ptr(key), size) ? 0 : -EFAULT;
}

/* These two take no fault: EAGAIN asks for tm_memory_fault_in(). */
int tm_memory_read(const struct tm_domain *domain, u64 key, void *dst, size_t size)
{
	if (domain->inode)
		return tm_shmem_read(domain->inode->i_mapping, key, dst, size);
	return copy_from_user_nofault(dst, u64_to_user_ptr(key), size) ? -EAGAIN : 0;
}

int tm_memory_write(const struct tm_domain *domain, u64 key, const void *src, size_t size)
{
	if (domain->inode)
		return tm_shmem_write(domain->inode->i_mapping, key, src, size);
	return copy_to_user_nofault(u64_to_user_ptr(key), src, size) ? -EAGAIN : 0;
}

/* Changes no byte, so the caller may be revoked meanwhile. */
int tm_memory_fault_in(const u8 __user *p, size_t size, bool write)
{
	/* Only a real access grows a stack. */
	if (fault_in_readable(p, size))
		return -EFAULT;
	return write && fault_in_safe_writeable(p, size) ? -EFAULT : 0;
}

/* Unlike a failed copy, this tells a lack of memory from a bad address. */
static int tm_memory_make_writable(u64 key)
{
	struct mm_struct *mm = current->mm;
	bool unlocked = false;
	int err;

	if (mmap_read_lock_killable(mm))
		return -EINTR;
	err = fixup_user_fault(mm, key, FAULT_FLAG_WRITE, &unlocked);
	mmap_read_unlock(mm);
	return fatal_signal_pending(current) ? -EINTR : err;
}

static int tm_memory_restore_faulting(u64 key, const void *src, size_t size)
{
	unsigned int i;

	for (i = 0; i < TM_RESTORE_TRIES && copy_to_user(u64_to_user_ptr(key), src, size); i++) {
		int err = tm_memory_make_writable(key);

		if (err)
			return err == -ENOMEM || err == -EINTR ? err : 0;
	}
	return 0;
}

static int tm_memory_restore_private(const struct tm_domain *domain, u64 key, const void *src,
				     size_t size)
{
	u32 pkru;
	int err;

	/* The sweep, after the address space has gone. */
	if (current->mm != domain->mm)
		return 0;
	if (!tm_memory_write(domain, key, src, size))
		return 0;

	/* The owner could open any protection key, and may have one that we lack. */
	pkru = read_pkru();
	write_pkru(0);
	/* The sweep must not wait for a fault, which user space can hold up. */
	if (current->flags & PF_KTHREAD)
		err = tm_memory_write(domain, key, src, size);
	else
		err = tm_memory_restore_faulting(key, src, size);
	write_pkru(pkru);
	return err;
}

/*
 * Replay an undo record.  Memory that is gone or read-only by now is skipped.
 * An error means that the record must be replayed again later.
 */
int tm_memory_restore(const struct tm_domain *domain, u64 key, const void *src, size_t size)
{
	int err;

	if (tm_memory_check(domain, key, size))
		return 0;
	if (!domain->inode)
		return tm_memory_restore_private(domain, key, src, size);

	/* No store leaves a hole. */
	if (tm_shmem_is_hole(domain->inode->i_mapping, key))
		return 0;
	err = tm_memory_write(domain, key, src, size);
	return err == -EFAULT ? 0 : err;
}
