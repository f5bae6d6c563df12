/* SPDX-License-Identifier: GPL-2.0 */
/* Every test of the kernel's version and configuration. */
#ifndef _TM_COMPAT_H
#define _TM_COMPAT_H

#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/sched/coredump.h>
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

/* Later shmem files have no ->mmap(), and only vfs_mmap() can map them. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 17, 0)
#define tm_mmap_file(file, vma)	((file)->f_op->mmap(file, vma))
#else
#define tm_mmap_file(file, vma)	vfs_mmap(file, vma)
#endif

/* For shmem_file_setup(). */
#ifdef mk_vma_flags
#define TM_SHMEM_NORESERVE	mk_vma_flags(VMA_NORESERVE_BIT)
#else
#define TM_SHMEM_NORESERVE	VM_NORESERVE
#endif

/* Whether the caller lets its own user inspect it. */
#ifdef SUID_DUMP_USER
static inline bool tm_is_dumpable(void)
{
	return get_dumpable(current->mm) == SUID_DUMP_USER;
}
#else
#include <linux/sched/exec_state.h>

static inline bool tm_is_dumpable(void)
{
	/* Only its own exec replaces a task's state. */
	const struct task_exec_state *state = rcu_dereference_protected(current->exec_state, true);

	return READ_ONCE(state->dumpable) == TASK_DUMPABLE_OWNER;
}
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
