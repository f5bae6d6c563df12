/* SPDX-License-Identifier: GPL-2.0 */
/* Every test of the kernel's version and configuration. */
#ifndef _TM_COMPAT_H
#define _TM_COMPAT_H

#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "tm needs Linux 6.1 or later"
#endif
#ifndef CONFIG_X86_64
#error "tm needs CONFIG_X86_64"
#endif
#ifndef CONFIG_PREEMPT_NOTIFIERS
#error "tm needs CONFIG_PREEMPT_NOTIFIERS, which CONFIG_KVM selects"
#endif
#ifndef CONFIG_MMU_NOTIFIER
#error "tm needs CONFIG_MMU_NOTIFIER, which CONFIG_KVM selects"
#endif
#ifndef CONFIG_RT_MUTEXES
#error "tm needs CONFIG_RT_MUTEXES, which CONFIG_FUTEX_PI selects"
#endif
#ifndef CONFIG_RSEQ
#error "tm needs CONFIG_RSEQ"
#endif
#ifndef CONFIG_SHMEM
#error "tm needs CONFIG_SHMEM"
#endif
#ifdef CONFIG_PREEMPT_RT
#error "tm does not support CONFIG_PREEMPT_RT"
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static inline void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags |= flags;
}

static inline void vm_flags_clear(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags &= ~flags;
}
#endif

/* From 6.19 a shmem file has no ->mmap(), and only vfs_mmap() can map it. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 17, 0)
#define tm_mmap_file(file, vma)	((file)->f_op->mmap(file, vma))
#else
#define tm_mmap_file(file, vma)	vfs_mmap(file, vma)
#endif

/* For shmem_file_setup(). */
#if LINUX_VERSION_CODE < KERNEL_VERSION(7, 0, 0)
#define TM_SHMEM_NORESERVE	VM_NORESERVE
#else
#define TM_SHMEM_NORESERVE	mk_vma_flags(VMA_NORESERVE_BIT)
#endif

/* Whether the cgroup v2 freezer holds @task. */
static inline bool tm_task_cgroup_frozen(const struct task_struct *task)
{
#ifdef CONFIG_CGROUPS
	/* A hint, read without the task's siglock. */
	return data_race((bool)task->frozen);
#else
	return false;
#endif
}

#endif /* _TM_COMPAT_H */
