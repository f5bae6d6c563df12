// SPDX-License-Identifier: MIT
/* What is decided once for the process: the backend, and how to fence others. */

#include <linux/membarrier.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "thread.h"

static const char *const tm_backend_names[] = {
	[TM_BACKEND_NONE]	= "none",
	[TM_BACKEND_KERNEL]	= "kernel",
	[TM_BACKEND_IOCTL]	= "ioctl",
	[TM_BACKEND_LOCAL]	= "local",
};

/* Written once, by tm_choose_once(). */
enum tm_backend tm_chosen_backend;
static int tm_backend_err;
static const char *tm_backend_why;
static bool tm_membarrier;

static int tm_pick(const char *name, enum tm_backend *backend)
{
	bool automatic = !name || !*name || !strcmp(name, "auto");
	int fd;

	for (*backend = TM_BACKEND_KERNEL; !automatic; ++*backend) {
		if (*backend > TM_BACKEND_LOCAL)
			return tm_error(-EINVAL,
					"TM_BACKEND is \"%.32s\", not auto, kernel, ioctl or local",
					name);
		if (!strcmp(name, tm_backend_names[*backend]))
			break;
	}
	if (*backend == TM_BACKEND_LOCAL)
		return 0;

	fd = tm_module_open();
	if (fd >= 0)
		close(fd);
	else if (automatic)
		*backend = TM_BACKEND_LOCAL;
	else
		return fd;
	return 0;
}

static void tm_choose_once(void)
{
	enum tm_backend backend;
	int cancel;

	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel);
	tm_backend_err = tm_pick(secure_getenv("TM_BACKEND"), &backend) ?: tm_fork_init();
	if (tm_backend_err) {
		tm_backend_why = strdup(tm_last_error()) ?: "no backend";
	} else {
		tm_chosen_backend = backend;
		tm_membarrier = !syscall(SYS_membarrier,
					 MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0);
		tm_predict_init();
		tm_signal_init();
	}
	pthread_setcancelstate(cancel, NULL);
}

int tm_backend_choose(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, tm_choose_once);
	return tm_backend_err ? tm_error(tm_backend_err, "%s", tm_backend_why) : 0;
}

const char *tm_backend(void)
{
	tm_backend_choose();
	return tm_backend_names[tm_chosen_backend];
}

/* Without it, every thread passes the barriers that it could have left out. */
bool tm_have_membarrier(void)
{
	return tm_membarrier;
}

void tm_fence_all_threads(void)
{
	tm_fence();
	if (tm_membarrier && syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0))
		tm_die("membarrier", "no longer permitted");
}
