// SPDX-License-Identifier: GPL-2.0
/* /dev/tm: binds a file to a domain, and decodes the ioctls. */

#include <linux/file.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "access.h"
#include "conflict.h"
#include "device.h"
#include "fdinfo.h"
#include "main.h"
#include "map.h"
#include "retry.h"
#include "sched.h"
#include "transaction.h"
#include "wake.h"

#define TM_FEATURES	(TM_FEATURE_MAPPED | TM_FEATURE_REGIONS | TM_FEATURE_COMPOSITION)

/* Keeps the number of undo records within 32 bits. */
#define TM_LOG_KB_MAX	(SZ_32G / SZ_1K)

union tm_args {
	struct tm_setup_args setup;
	struct tm_attach_args attach;
	struct tm_begin_args begin;
	struct tm_access_args access;
	struct tm_end_args end;
	struct tm_irrevocable_args irrevocable;
	struct tm_retry_args retry;
	struct tm_wait_args wait;
};

static int tm_bind(struct tm_file *file, struct file *region, struct tm_setup_args *args,
		   struct tm_setup_args __user *out)
{
	u64 undo_kb = clamp_t(u64, READ_ONCE(tm_max_log_kb), 1, TM_LOG_KB_MAX);
	u64 log_size = PAGE_ALIGN(sizeof(struct tm_log) + undo_kb * SZ_1K);
	struct tm_domain *domain = tm_domain_get(region);
	int err = 0;

	if (IS_ERR(domain))
		return PTR_ERR(domain);

	args->features = TM_FEATURES;
	tm_map_describe(args, log_size);
	if (copy_to_user(out, args, sizeof(*args))) {
		tm_domain_put(domain);
		return -EFAULT;
	}

	mutex_lock(&file->lock);
	if (file->domain) {
		err = -EBUSY;
	} else {
		mmgrab(current->mm);
		file->mm = current->mm;
		file->dumpable = tm_is_dumpable();
		file->region = region;
		file->log_size = log_size;
		/* Pairs with tm_file_check(). */
		smp_store_release(&file->domain, domain);
	}
	mutex_unlock(&file->lock);

	if (err)
		tm_domain_put(domain);
	return err;
}

static int tm_setup(struct tm_file *file, struct tm_setup_args *args,
		    struct tm_setup_args __user *out)
{
	struct file *region = NULL;
	int err;

	if (args->abi_version != TM_ABI_VERSION)
		return put_user(TM_ABI_VERSION, &out->abi_version) ?: -EPROTO;
	if (args->flags & ~TM_SETUP_REGION || args->pad ||
	    (args->region_fd && !(args->flags & TM_SETUP_REGION)))
		return -EINVAL;
	if (READ_ONCE(file->domain))
		return -EBUSY;

	if (args->flags & TM_SETUP_REGION) {
		region = fget(args->region_fd);
		if (!region)
			return -EBADF;
	}
	err = tm_bind(file, region, args, out);
	if (err && region)
		fput(region);
	return err;
}

static int tm_attach(struct tm_file *file, struct tm_attach_args *args,
		     struct tm_attach_args __user *out)
{
	int err;

	if (args->flags & ~TM_ATTACH_ADOPT || args->stack + args->stack_size < args->stack ||
	    (args->id && !(args->flags & TM_ATTACH_ADOPT)))
		return -EINVAL;
	if (tm_sched_current(file))
		return -EBUSY;
	if (args->flags & TM_ATTACH_ADOPT)
		return tm_context_adopt(file, args->id);

	err = tm_context_attach(file, args);
	if (!err && put_user(args->id, &out->id)) {
		tm_context_detach(tm_sched_current(file));
		return -EFAULT;
	}
	return err;
}

/* The ioctls that act on the caller's context. */
static int tm_context_ioctl(struct tm_context *ctx, unsigned int request, union tm_args *args)
{
	switch (request) {
	case TM_IOC_DETACH:
		return tm_context_detach(ctx);
	case TM_IOC_BEGIN:
		return tm_begin(ctx, &args->begin);
	case TM_IOC_LOAD:
		return tm_load(ctx, &args->access);
	case TM_IOC_STORE:
		return tm_store(ctx, &args->access);
	case TM_IOC_COMMIT:
		return tm_commit(ctx, &args->end);
	case TM_IOC_ABORT:
		return tm_abort(ctx, &args->end);
	case TM_IOC_IRREVOCABLE:
		return tm_make_irrevocable(ctx, &args->irrevocable);
	case TM_IOC_RETRY:
		return tm_retry(ctx, &args->retry);
	case TM_IOC_WAIT:
		return tm_wait_for(ctx, &args->wait);
	case TM_IOC_WAKE:
		return tm_wake_all(ctx);
	}
	return -ENOTTY;
}

/* The request that @cmd names, with the size that this module knows, or 0. */
static unsigned int tm_request_of(unsigned int cmd)
{
	static const unsigned int requests[] = {
		TM_IOC_SETUP, TM_IOC_ATTACH, TM_IOC_DETACH, TM_IOC_BEGIN, TM_IOC_LOAD,
		TM_IOC_STORE, TM_IOC_COMMIT, TM_IOC_ABORT, TM_IOC_IRREVOCABLE,
		TM_IOC_RETRY, TM_IOC_WAIT, TM_IOC_WAKE,
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(requests); i++)
		if (!((cmd ^ requests[i]) & ~IOCSIZE_MASK))
			return requests[i];
	return 0;
}

static long tm_ioctl(struct file *filp, unsigned int cmd, unsigned long arg)
{
	unsigned int request = tm_request_of(cmd);
	struct tm_file *file = filp->private_data;
	void __user *user = (void __user *)arg;
	size_t size = min_t(size_t, _IOC_SIZE(request), sizeof(union tm_args));
	struct tm_context *ctx;
	union tm_args args;
	int err;

	if (!request)
		return -ENOTTY;
	if (_IOC_SIZE(cmd) < size || (!size && (_IOC_SIZE(cmd) || arg)))
		return -EINVAL;
	err = copy_struct_from_user(&args, size, user, _IOC_SIZE(cmd));
	if (err)
		return err;

	if (request == TM_IOC_SETUP)
		return tm_setup(file, &args.setup, user);
	err = tm_file_check(file);
	if (err)
		return err;
	if (request == TM_IOC_ATTACH)
		return tm_attach(file, &args.attach, user);
	ctx = tm_sched_current(file);
	return ctx ? tm_context_ioctl(ctx, request, &args) : -ESRCH;
}

static int tm_open(struct inode *inode, struct file *filp)
{
	struct tm_file *file;

	if (~filp->f_mode & (FMODE_READ | FMODE_WRITE))
		return -EACCES;
	file = kzalloc(sizeof(*file), GFP_KERNEL_ACCOUNT);
	if (!file)
		return -ENOMEM;
	mutex_init(&file->lock);
	filp->private_data = file;
	return nonseekable_open(inode, filp);
}

static int tm_release(struct inode *inode, struct file *filp)
{
	struct tm_file *file = filp->private_data;

	if (file->domain) {
		if (tm_context_orphan_all(file))
			tm_domain_sweep_sync(file->domain);
		tm_sched_prune();
		tm_domain_put(file->domain);
		mmdrop(file->mm);
		if (file->region)
			fput(file->region);
	}
	kfree(file);
	return 0;
}

const struct file_operations tm_fops = {
	.owner		= THIS_MODULE,
	.open		= tm_open,
	.release	= tm_release,
	.unlocked_ioctl	= tm_ioctl,
	.mmap		= tm_mmap,
	.show_fdinfo	= tm_show_fdinfo,
};
