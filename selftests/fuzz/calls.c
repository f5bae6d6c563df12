// SPDX-License-Identifier: MIT
/* Threads that make random ioctls, and check how each ends. */

#include <signal.h>
#include <sys/ioctl.h>
#include <time.h>

#include "fuzz.h"

static bool is_documented(unsigned long request, int err)
{
	switch (-err) {
	case 0: case ENOTTY: case EFAULT: case EINVAL: case E2BIG: case EBADFD: case ESRCH:
	case ENOMEM: case EBUSY:
		return true;
	case EPROTO: case EBADF: case EOPNOTSUPP: case EACCES:
		return request == TM_IOC_SETUP;
	case EDQUOT: case EUSERS:
		return request == TM_IOC_SETUP || request == TM_IOC_ATTACH;
	case ETIMEDOUT:
		return request == TM_IOC_RETRY;
	case EXDEV:
		return request == TM_IOC_LOAD || request == TM_IOC_STORE;
	case EINTR: case ENOENT: case EAGAIN: case EDEADLK: case ENOBUFS:
		return request != TM_IOC_SETUP && request != TM_IOC_ATTACH &&
		       request != TM_IOC_DETACH && request != TM_IOC_WAKE;
	}
	return false;
}

int call(int fd, unsigned long request, unsigned long command, void *arg)
{
	int err = raw_ioctl(fd, command, arg);

	if (!is_documented(request, err)) {
		fprintf(stderr, "# request %#lx gave %d\n", command, err);
		_exit(1);
	}
	count(CALLS);
	return err;
}

union arguments {
	struct tm_setup_args setup;
	struct tm_attach_args attach;
	struct tm_access_args access;
	struct tm_end_args end;
	struct tm_retry_args retry;
	struct tm_wait_args wait;
	__u32 words[32];
};

/* A request that is well formed, and likely to get somewhere. */
static unsigned long make_request(int file, const struct tm_log *log, union arguments *args)
{
	unsigned int dice = below(100);
	struct tm_marks top = {};

	if (dice < 60) {
		args->access.addr = some_key(file);
		args->access.buf = below(16) ? (uintptr_t)DATA + below(DATA_SIZE) : odd_address();
		args->access.size = below(32) ? below(17) : below(TM_ACCESS_MAX + 2);
		args->access.flags = ONE_OF(0, 0, TM_ACCESS_KEEP, TM_ACCESS_KEEP, below(16));
		return dice < 30 ? TM_IOC_LOAD : TM_IOC_STORE;
	}
	if (dice < 80)
		return dice < 75 ? TM_IOC_COMMIT : TM_IOC_ABORT;
	if (dice < 88) {
		try_copy(&top, &log->top, sizeof(top));
		args->end.flags = TM_END_NESTED | ONE_OF(0, 0, TM_END_KEEP_READS);
		args->end.marks = (struct tm_marks){
			below(top.nr_reads + 1UL), below(top.nr_writes + 1UL), below(top.nr_undo + 1UL)
		};
		return dice < 83 ? TM_IOC_COMMIT : TM_IOC_ABORT;
	}
	if (dice < 90) {
		args->retry.flags = below(8) ? TM_RETRY_DEADLINE : 0;
		args->retry.deadline = args->retry.flags ? now_ns() + below(MSEC) : 0;
		return TM_IOC_RETRY;
	}
	if (dice < 93) {
		args->wait.owner = below(IDS);
		try_copy(&args->wait.serial, (struct tm_member *)PART(file, MEMBERS) + args->wait.owner,
			 sizeof(args->wait.serial));
		return TM_IOC_WAIT;
	}
	if (dice < 94) {
		args->setup.abi_version = TM_ABI_VERSION;
		return TM_IOC_SETUP;
	}
	return ONE_OF(TM_IOC_IRREVOCABLE, TM_IOC_IRREVOCABLE, TM_IOC_BEGIN, TM_IOC_WAKE,
		      TM_IOC_WAKE, TM_IOC_ATTACH, TM_IOC_DETACH);
}

static void attach(int file, int me)
{
	struct tm_attach_args args = { .flags = TM_ATTACH_ADOPT, .id = below(IDS) };

	if (call(FIRST_FD + file, TM_IOC_ATTACH, TM_IOC_ATTACH, &args)) {
		args = (struct tm_attach_args){ .stack = some_key(0), .stack_size = below(PAGE) };
		call(FIRST_FD + file, TM_IOC_ATTACH, TM_IOC_ATTACH, &args);
	}
	map_part(file, LOG + me, &extents.log, WINDOW_SIZE);
}

static void random_call(int file, int me)
{
	const struct tm_log *log = PART(file, LOG + me);
	union arguments args = { .words = {} };
	unsigned long request = make_request(file, log, &args), command = request;
	void *arg = _IOC_SIZE(request) ? &args : NULL;
	__u64 before = 0, after = 0;
	bool mangled = !below(16);
	int err;

	if (mangled && below(2))
		args.words[below(8)] = odd_number();
	else if (mangled && below(2))
		command ^= 1UL << ONE_OF(4 + below(4), _IOC_SIZESHIFT + below(16));
	else if (mangled)
		arg = (void *)ONE_OF(0, -below(PAGE), (uintptr_t)READ_ONLY + PAGE - below(32));

	try_copy(&before, &log->counters.stalls, sizeof(before));
	err = call(FIRST_FD + file, request, command, arg);
	try_copy(&after, &log->counters.stalls, sizeof(after));

	if (mangled) {
		if (err)
			count(REFUSALS);
		return;
	}
	if (before && after == before + 1 && err != -EBUSY)
		count(STALLS);
	if (request == TM_IOC_COMMIT && !args.end.flags && !err)
		count(COMMITS);
	if (err == -EAGAIN && !PEEK(&forged_revocation) &&
	    ((request == TM_IOC_COMMIT && !args.end.flags) || request == TM_IOC_RETRY ||
	     request == TM_IOC_ABORT))
		count(REVOCATIONS);
	if (err == -EDEADLK)
		count(CYCLES);
	if (err == -ESRCH)
		attach(file, me);
	if (err == -ESRCH || err == -ENOENT)
		call(FIRST_FD + file, TM_IOC_BEGIN, TM_IOC_BEGIN, &(struct tm_begin_args){});
}

static struct caller {
	uint64_t seed;
	pthread_t thread;
} callers[CALLERS];

/* Ends with whatever transactions it has open. */
static void *make_calls(void *arg)
{
	struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGUSR1 };
	const struct itimerspec often = { { 0, 8 * MSEC }, { 0, 8 * MSEC } };
	struct caller *caller = arg;
	timer_t timer;
	int file;

	/* In a damaged domain only a signal ends a stall. */
	event._sigev_un._tid = gettid();
	CHECK(!timer_create(CLOCK_MONOTONIC, &event, &timer));
	CHECK(!timer_settime(timer, 0, &often, NULL));
	random_state = caller->seed;
	for (file = below(2); below(500);) {
		random_call(file, caller - callers);
		if (!below(100))
			file = below(FILES);
		if (!below(40))
			sleep_ns(below(3 * MSEC));
	}
	CHECK(!timer_delete(timer));
	count(THREAD_EXITS);
	return NULL;
}

/* Start those that have ended, or have yet to run. */
void keep_callers_going(void)
{
	for (struct caller *caller = callers; caller < callers + CALLERS; caller++) {
		if (caller->seed && pthread_tryjoin_np(caller->thread, NULL))
			continue;
		caller->seed = random64() | 1;
		caller->thread = spawn(make_calls, caller);
	}
}
