// SPDX-License-Identifier: GPL-2.0
/* Transactional memory after LogTM-SE.  See Documentation/design.md. */

#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/preempt.h>
#include <linux/sizes.h>

#include "device.h"
#include "main.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

unsigned int tm_grace_us = 1000;
module_param_named(grace_us, tm_grace_us, uint, 0644);
MODULE_PARM_DESC(grace_us, "Time off the CPU that an owner may cost others before it is revoked");

unsigned int tm_max_log_kb = SZ_1G / SZ_1K;
module_param_named(max_log_kb, tm_max_log_kb, uint, 0644);
MODULE_PARM_DESC(max_log_kb, "Size of one transaction's undo log");

unsigned int tm_max_user_contexts = 65536;
module_param_named(max_user_contexts, tm_max_user_contexts, uint, 0644);
MODULE_PARM_DESC(max_user_contexts, "Contexts of one user");

unsigned int tm_max_user_kb;
module_param_named(max_user_kb, tm_max_user_kb, uint, 0644);
MODULE_PARM_DESC(max_user_kb, "Unswappable memory of one user (default: a quarter of RAM)");

struct workqueue_struct *tm_wq;
struct workqueue_struct *tm_free_wq;

static struct miscdevice tm_misc = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= KBUILD_MODNAME,
	.fops	= &tm_fops,
	.mode	= 0660,
};

static int __init tm_init(void)
{
	int err;

	if (!tm_max_user_kb)
		tm_max_user_kb = min_t(u64, totalram_pages() / 4 * (PAGE_SIZE / SZ_1K), UINT_MAX);

	/* An exiting process waits for its sweep, and may be the OOM victim. */
	tm_wq = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	if (!tm_wq)
		return -ENOMEM;
	tm_free_wq = alloc_workqueue(KBUILD_MODNAME "_free", WQ_UNBOUND, 0);
	if (!tm_free_wq) {
		err = -ENOMEM;
		goto destroy_wq;
	}

	/* This patches kernel text, which users must not be able to cause. */
	preempt_notifier_inc();

	err = misc_register(&tm_misc);
	if (!err)
		return 0;

	preempt_notifier_dec();
	destroy_workqueue(tm_free_wq);
destroy_wq:
	destroy_workqueue(tm_wq);
	return err;
}

static void __exit tm_exit(void)
{
	misc_deregister(&tm_misc);
	/* A sweep may have dropped its domain's last reference. */
	flush_workqueue(tm_wq);
	destroy_workqueue(tm_free_wq);
	destroy_workqueue(tm_wq);
	preempt_notifier_dec();
	/* The last hook drops the module from an interrupt: let it return. */
	synchronize_rcu();
}

module_init(tm_init);
module_exit(tm_exit);

MODULE_DESCRIPTION("Transactional memory that survives preemption");
MODULE_LICENSE("GPL");
