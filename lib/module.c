// SPDX-License-Identifier: MIT
/*
 * The way to /dev/tm.
 *
 * The program may close our descriptor at any time.  Mappings keep the file,
 * and so its contexts, alive; each thread that finds the descriptor gone moves
 * its context to a new file, and pins that with a mapping too.
 */

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "thread.h"

#define TM_DEVICE		"/dev/tm"
#define TM_MAX_REOPENS		100

static dev_t tm_device_number;	/* under tm_lock */

int tm_module_open(void)
{
	int fd = open(TM_DEVICE, O_RDWR | O_CLOEXEC);

	if (fd >= 0)
		return fd;
	if (errno == ENOENT || errno == ENODEV || errno == ENXIO)
		return tm_error(-ENODEV, "there is no " TM_DEVICE
				": load the module with \"modprobe tm\"");
	if (errno == EACCES || errno == EPERM)
		return tm_error(-EACCES, "no permission to open " TM_DEVICE
				": join the group that owns it (\"adduser $USER tm\") and log in again");
	return tm_system_error(-errno, "cannot open " TM_DEVICE);
}

static int tm_ioctl(int fd, unsigned long request, void *args)
{
	return ioctl(fd, request, args) ? -errno : 0;
}

/* Whether @err says that the descriptor is not ours any more. */
static bool tm_is_stale(int err)
{
	return err == -EBADF || err == -ENOTTY || err == -EBADFD;
}

static bool tm_is_device(int fd)
{
	struct stat st;

	return !fstat(fd, &st) && S_ISCHR(st.st_mode) && st.st_rdev == tm_device_number;
}

void tm_module_close(struct tm_domain *domain)
{
	if (tm_is_device(domain->fd))
		close(domain->fd);
	tm_set(&domain->fd, -1);
	domain->reopened = false;
}

static int tm_setup(const struct tm_domain *domain, int fd, struct tm_setup_args *args)
{
	struct stat st;
	int err;

	*args = (struct tm_setup_args){ .abi_version = TM_ABI_VERSION };
	if (domain->region) {
		if (fstat(domain->region_fd, &st) || st.st_dev != domain->region_id[0] ||
		    st.st_ino != domain->region_id[1])
			return tm_error(-ESTALE, "the region's file descriptor was closed");
		args->flags = TM_SETUP_REGION;
		args->region_fd = domain->region_fd;
	}

	err = tm_ioctl(fd, TM_IOC_SETUP, args);
	if (err == -EPROTO)
		return tm_error(err, "libtm has ABI version %u and tm.ko has %u: install both from one release",
				TM_ABI_VERSION, args->abi_version);
	if (err == -EDQUOT)
		return tm_error(err, "this user has reached tm.ko's max_user_kb");
	return err ? tm_system_error(err, "cannot set up " TM_DEVICE) : 0;
}

static int tm_open_domain(struct tm_domain *domain)
{
	int fd = tm_module_open(), err;
	struct tm_setup_args args;
	struct tm_domain *other;
	struct stat st;

	if (fd < 0)
		return fd;
	/* Whoever had this number has lost it. */
	LIST_FOREACH(other, &tm_domains, link)
		if (other->fd == fd)
			tm_set(&other->fd, -1);

	err = tm_setup(domain, fd, &args);
	if (!err && fstat(fd, &st))
		err = -errno;
	if (err) {
		if (!tm_is_stale(err))
			close(fd);
		return err;
	}
	tm_device_number = st.st_rdev;
	domain->setup = args;
	tm_set(&domain->fd, fd);
	return 0;
}

static void *tm_map(int fd, const struct tm_extent *extent, int prot)
{
	void *p = mmap(NULL, extent->size, prot, MAP_SHARED, fd, (off_t)extent->offset);

	return p == MAP_FAILED ? NULL : p;
}

int tm_module_connect(struct tm_domain *domain)
{
	const struct tm_setup_args *setup = &domain->setup;
	struct tm_view *view = &domain->view;
	int err = tm_open_domain(domain);

	if (err)
		return err;
	view->sched = tm_map(domain->fd, &setup->sched, PROT_READ);
	if (view->sched)
		view->shared = tm_map(domain->fd, &setup->shared, PROT_READ | PROT_WRITE);
	if (view->shared)
		view->members = tm_map(domain->fd, &setup->members, PROT_READ | PROT_WRITE);
	return view->members ? 0 : tm_system_error(-errno, "cannot map " TM_DEVICE);
}

static int tm_attach_error(int err)
{
	if (err == -EUSERS)
		return tm_error(err, "too many contexts in this domain, for this thread or for this user");
	if (err == -EDQUOT)
		return tm_error(err, "this user has reached tm.ko's max_user_kb");
	return tm_system_error(err, "cannot attach to " TM_DEVICE);
}

/* Attach @ctx to the domain's present file, or move it there. */
static int tm_join_file(struct tm_context *ctx)
{
	const struct tm_domain *domain = ctx->domain;
	struct tm_extent page = { domain->setup.sched.offset, TM_PAGE_SIZE };
	struct tm_attach_args args = {
		.flags		= ctx->self.id ? TM_ATTACH_ADOPT : 0,
		.id		= ctx->self.id,
		.stack		= tm_thread.stack,
		.stack_size	= tm_thread.stack_size,
	};
	void *pin = NULL, *spare;
	int err;

	if (!tm_is_device(domain->fd))
		return -EBADF;
	if (domain->reopened) {
		pin = tm_map(domain->fd, &page, PROT_READ);
		if (!pin)
			return tm_attach_error(-errno);
	}

	err = tm_ioctl(domain->fd, TM_IOC_ATTACH, &args);
	spare = err ? pin : ctx->pin;
	if (spare)
		munmap(spare, TM_PAGE_SIZE);
	if (!err) {
		ctx->pin = pin;
		ctx->self.id = args.id;
	} else if (err != -EBUSY || !ctx->self.id) {
		return tm_attach_error(err);
	}
	return ctx->self.log ? 0 : tm_context_map_log(ctx, MAP_SHARED, domain->fd);
}

static int tm_join(struct tm_context *ctx)
{
	int err = tm_join_file(ctx);

	for (int i = 0; tm_is_stale(err) && i < TM_MAX_REOPENS; i++) {
		ctx->domain->reopened = true;
		err = tm_open_domain(ctx->domain) ?: tm_join_file(ctx);
	}
	return err;
}

void tm_module_detach(struct tm_context *ctx)
{
	/* Otherwise the module does it when the thread exits. */
	if (tm_is_device(ctx->domain->fd))
		tm_ioctl(ctx->domain->fd, TM_IOC_DETACH, NULL);
}

int tm_module_attach(struct tm_context *ctx)
{
	int err = tm_join(ctx);

	if (err && ctx->self.id)
		tm_module_detach(ctx);
	if (err && ctx->pin)
		munmap(ctx->pin, TM_PAGE_SIZE);
	return err;
}

static int tm_rejoin(struct tm_context *ctx)
{
	int cancel, err;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	pthread_mutex_lock(&tm_lock);
	err = tm_join(ctx);
	pthread_mutex_unlock(&tm_lock);
	pthread_setcancelstate(cancel, NULL);
	return err;
}

/* An ioctl on the caller's context.  Leaves errno alone. */
int tm_module_call(struct tm_context *ctx, unsigned long request, void *args)
{
	int saved_errno = errno, err;

	for (;;) {
		err = tm_ioctl(tm_get(&ctx->domain->fd), request, args);
		if (!tm_is_stale(err) && err != -ESRCH)
			break;
		/* Only the module can end the transaction now: it does if we die. */
		if (tm_rejoin(ctx))
			tm_die(TM_DEVICE " was closed", tm_last_error());
	}
	errno = saved_errno;
	return err;
}
