// SPDX-License-Identifier: GPL-2.0
/* Maps the state of <linux/tm_layout.h> into a member's address space. */

#include <linux/sizes.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "map.h"
#include "sched.h"

#define TM_OFFSET_SCHED		0ULL
#define TM_OFFSET_SHARED	(1ULL << 32)
#define TM_OFFSET_MEMBERS	(2ULL << 32)
#define TM_OFFSET_LOG		(3ULL << 32)

#define TM_SIZE_SCHED		PAGE_ALIGN(sizeof(struct tm_sched))
#define TM_SIZE_SHARED		PAGE_ALIGN(sizeof(struct tm_shared))
#define TM_SIZE_MEMBERS		(TM_MAX_CONTEXTS * sizeof(struct tm_member))

static_assert(sizeof(struct tm_member) % PAGE_SIZE == 0);

void tm_map_describe(struct tm_setup_args *args, u64 log_size)
{
	args->sched = (struct tm_extent){ TM_OFFSET_SCHED, TM_SIZE_SCHED };
	args->shared = (struct tm_extent){ TM_OFFSET_SHARED, TM_SIZE_SHARED };
	args->members = (struct tm_extent){ TM_OFFSET_MEMBERS, TM_SIZE_MEMBERS };
	args->log = (struct tm_extent){ TM_OFFSET_LOG, log_size };
}

/* What the file has at @offset, or NULL. */
static const u8 *tm_map_find(const struct tm_view *view, u64 offset)
{
	u32 id;

	if (offset - TM_OFFSET_SCHED < TM_SIZE_SCHED)
		return (const u8 *)view->sched + (offset - TM_OFFSET_SCHED);
	if (offset - TM_OFFSET_SHARED < TM_SIZE_SHARED)
		return (const u8 *)view->shared + (offset - TM_OFFSET_SHARED);

	offset -= TM_OFFSET_MEMBERS;
	id = offset / sizeof(struct tm_member);
	if (offset >= TM_SIZE_MEMBERS || !tm_valid_id(view, id))
		return NULL;
	return (const u8 *)tm_member(view, id) + offset % sizeof(struct tm_member);
}

static vm_fault_t tm_map_fault(struct vm_fault *vmf)
{
	const struct tm_file *file = vmf->vma->vm_file->private_data;
	const u8 *p = tm_map_find(&file->domain->view, (u64)vmf->pgoff << PAGE_SHIFT);

	if (!p)
		return VM_FAULT_SIGBUS;
	vmf->page = vmalloc_to_page(p);
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct tm_vm_ops = {
	.fault = tm_map_fault,
};

/* The mapping becomes one of the log's own file, and pages like any other. */
static int tm_map_log(const struct tm_file *file, struct vm_area_struct *vma)
{
	/* Only the caller could free it while the file is open. */
	const struct tm_context *ctx = tm_sched_current(file);

	if (!ctx)
		return -ESRCH;
	vma->vm_pgoff = 0;
	vma_set_file(vma, ctx->log_file);
	return tm_mmap_file(ctx->log_file, vma);
}

static u64 tm_extent_size(const struct tm_file *file, u64 offset)
{
	switch (offset) {
	case TM_OFFSET_SCHED:
		return TM_SIZE_SCHED;
	case TM_OFFSET_SHARED:
		return TM_SIZE_SHARED;
	case TM_OFFSET_MEMBERS:
		return TM_SIZE_MEMBERS;
	case TM_OFFSET_LOG:
		return file->log_size;
	}
	return 0;
}

int tm_mmap(struct file *filp, struct vm_area_struct *vma)
{
	const struct tm_file *file = filp->private_data;
	u64 offset = (u64)vma->vm_pgoff << PAGE_SHIFT;
	int err = tm_file_check(file);

	if (err)
		return err;
	if (!(vma->vm_flags & VM_SHARED) ||
	    vma->vm_end - vma->vm_start > tm_extent_size(file, offset))
		return -EINVAL;

	/* The module trusts what it finds there. */
	if (offset == TM_OFFSET_SCHED) {
		if (vma->vm_flags & VM_WRITE)
			return -EPERM;
		vm_flags_clear(vma, VM_MAYWRITE);
	}
	vm_flags_set(vma, VM_DONTCOPY | VM_DONTDUMP | VM_DONTEXPAND);

	if (offset == TM_OFFSET_LOG)
		return tm_map_log(file, vma);
	vma->vm_ops = &tm_vm_ops;
	return 0;
}
