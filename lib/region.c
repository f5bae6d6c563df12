// SPDX-License-Identifier: MIT
/* Opening and closing regions, and their addresses. */

#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "region.h"

#define TM_MAP_TRIES		16
#define TM_MAP_ALIGN		(2UL << 20)
#define TM_OPEN_TRIES		64

static struct tm_region *tm_no_region(int err)
{
	errno = -err;
	return NULL;
}

static int tm_require_module(void)
{
	int err = tm_backend_choose(), fd;

	if (err || !tm_is_local())
		return err;
	fd = tm_module_open();
	if (fd < 0)
		return fd == -EACCES ? fd : -ENODEV;
	close(fd);
	return tm_error(-ENODEV, "regions need the module, and this process uses the local backend");
}

static int tm_check_file(int fd, struct stat *st)
{
	int flags = fcntl(fd, F_GETFL), seals;
	struct statfs fs;

	if (flags < 0 || fstat(fd, st) || fstatfs(fd, &fs))
		return tm_system_error(-errno, "cannot examine the file");
	if (!S_ISREG(st->st_mode) || fs.f_type != TMPFS_MAGIC)
		return tm_error(-EOPNOTSUPP, "a region must be a memfd or a file on tmpfs");
	seals = fcntl(fd, F_GET_SEALS);
	if ((flags & (O_ACCMODE | O_APPEND)) != O_RDWR ||
	    (seals > 0 && (seals & (F_SEAL_WRITE | F_SEAL_FUTURE_WRITE))))
		return tm_error(-EACCES, "a region's file must be open for reading and writing");
	return 0;
}

/* At a random place among the addresses that are set aside, if there is room. */
static struct tm_super *tm_map_region(int fd, uint64_t size)
{
	const int prot = PROT_READ | PROT_WRITE;
	struct tm_super *super;

	for (uintptr_t i = 0, random = 0; i < TM_MAP_TRIES; i++) {
		uintptr_t hint;

		if (getrandom(&random, sizeof(random), GRND_NONBLOCK) < 0)
			random += (uintptr_t)&random * 0x9e3779b97f4a7c15;
		hint = TM_REGIONS_START + random % (TM_REGIONS_END - TM_REGIONS_START - size);
		super = mmap((void *)(hint & -TM_MAP_ALIGN), size, prot,
			     MAP_SHARED | MAP_FIXED_NOREPLACE, fd, 0);
		if (super != MAP_FAILED)
			return super;
	}
	super = mmap(NULL, size, prot, MAP_SHARED, fd, 0);
	return super == MAP_FAILED ? NULL : super;
}

static int tm_region_join(struct tm_region *r, int fd, const struct stat *st)
{
	uintptr_t base = (uintptr_t)r->super;
	int err;

	r->domain = (struct tm_domain){
		.low		= base,
		.span		= r->size,
		.base		= base,
		.region		= r,
		.region_fd	= fd,
		.region_id	= { st->st_dev, st->st_ino },
		.fd		= -1,
	};
	pthread_mutex_lock(&tm_lock);
	err = tm_domain_connect(&r->domain);
	if (!err)
		LIST_INSERT_HEAD(&tm_domains, &r->domain, link);
	/* Private barriers could not tell it from other memory: stop inlining them. */
	if (!err && (base < TM_REGIONS_START || base + r->size > TM_REGIONS_END))
		tm_set(&tm_private.span, 0);
	pthread_mutex_unlock(&tm_lock);
	return err;
}

/* On success the region owns @fd. */
static int tm_region_make(int fd, bool create, size_t size, struct tm_region **region)
{
	struct tm_region *r;
	struct stat st;
	int64_t found;
	int err;

	found = tm_check_file(fd, &st) ?: tm_format_open(fd, create, size);
	if (found < 0)
		return (int)found;
	r = calloc(1, sizeof(*r));
	if (!r)
		return tm_system_error(-ENOMEM, "cannot open the region");
	r->size = found;
	r->super = tm_map_region(fd, r->size);
	err = r->super ? tm_region_join(r, fd, &st) :
			 tm_system_error(-errno, "cannot map the region");
	if (!err) {
		*region = r;
		return 0;
	}
	if (r->super)
		munmap(r->super, r->size);
	free(r);
	return err;
}

struct tm_region *tm_region_from_fd(int fd, size_t size)
{
	struct tm_region *r = NULL;
	int cancel, err;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	err = tm_require_module();
	if (!err) {
		fd = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		err = fd < 0 ? tm_system_error(-errno, "cannot duplicate the descriptor") :
			       tm_region_make(fd, true, size, &r);
		if (err && fd >= 0)
			close(fd);
	}
	pthread_setcancelstate(cancel, NULL);
	return err ? tm_no_region(err) : r;
}

/* Returns a descriptor, and whether this call made the name. */
static int tm_open_name(const char *name, int oflag, mode_t mode, bool *made)
{
	for (int i = 1;; i++) {
		int fd = oflag & O_EXCL ? -1 : shm_open(name, O_RDWR, 0);

		*made = fd < 0 && (oflag & O_CREAT) && ((oflag & O_EXCL) || errno == ENOENT);
		if (*made)
			fd = shm_open(name, O_RDWR | O_CREAT | O_EXCL, mode);
		if (fd >= 0)
			return fd;
		if (errno != EEXIST || (oflag & O_EXCL) || i == TM_OPEN_TRIES)
			return tm_system_error(-errno, "cannot open the region");
	}
}

static int tm_open_named(const char *name, size_t size, int oflag, mode_t mode,
			 struct tm_region **r)
{
	struct stat st;
	int fd, err;
	bool made;

	/* O_RDWR and O_CLOEXEC say only what is so anyway. */
	if (!name || (oflag & ~(O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC)) ||
	    (oflag & (O_CREAT | O_EXCL)) == O_EXCL)
		return tm_error(-EINVAL, "a region needs a name, and takes O_CREAT or O_CREAT | O_EXCL");
	fd = tm_open_name(name, oflag, mode, &made);
	if (fd < 0)
		return fd;
	err = tm_region_make(fd, oflag & O_CREAT, size, r);
	if (!err)
		return 0;
	if (made && !fstat(fd, &st) && !st.st_size)
		shm_unlink(name);
	close(fd);
	return err;
}

struct tm_region *tm_region_open(const char *name, size_t size, int oflag, mode_t mode)
{
	struct tm_region *r = NULL;
	int cancel, err;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	err = tm_require_module() ?: tm_open_named(name, size, oflag, mode, &r);
	pthread_setcancelstate(cancel, NULL);
	return err ? tm_no_region(err) : r;
}

static bool tm_region_is_busy(const struct tm_region *r)
{
	const struct tm_context *ctx;

	LIST_FOREACH(ctx, &r->domain.contexts, link)
		if (tm_is_active(ctx->self.member) || tm_get(&ctx->in_use))
			return true;
	return false;
}

static int tm_region_leave(struct tm_region *r)
{
	struct tm_domain *domain = &r->domain;
	struct stat st;

	if (tm_region_is_busy(r))
		return tm_error(-EBUSY, "a thread of this process is in a transaction on the region");
	tm_domain_disconnect(domain);
	LIST_REMOVE(domain, link);
	tm_thread_forget_contexts();
	if (!fstat(domain->region_fd, &st) && st.st_dev == domain->region_id[0] &&
	    st.st_ino == domain->region_id[1])
		close(domain->region_fd);
	munmap(r->super, r->size);
	free(r);
	return 0;
}

int tm_region_close(struct tm_region *r)
{
	int cancel, err;

	if (!r)
		return tm_error(-EINVAL, "no region was given");
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	pthread_mutex_lock(&tm_lock);
	err = tm_region_leave(r);
	pthread_mutex_unlock(&tm_lock);
	pthread_setcancelstate(cancel, NULL);
	return err;
}

int tm_region_unlink(const char *name)
{
	if (!name)
		return tm_error(-EINVAL, "no name was given");
	return shm_unlink(name) ? tm_system_error(-errno, "cannot remove the region") : 0;
}

int tm_region_contains(const struct tm_region *r, const volatile void *p)
{
	return (uintptr_t)p - (uintptr_t)r->super < r->size;
}

uint64_t tm_region_offset(const struct tm_region *r, const void *p)
{
	return tm_region_contains(r, p) ? (uintptr_t)p - (uintptr_t)r->super : 0;
}

void *tm_region_pointer(const struct tm_region *r, uint64_t off)
{
	return off && off < r->size ? (char *)r->super + off : NULL;
}
