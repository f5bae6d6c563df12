// SPDX-License-Identifier: MIT
/*
 * Random ioctls from the threads of two unprivileged processes, while another
 * thread of each scribbles on the mapped state and changes the address space.
 *
 * Every call must end in a documented way, every process must stop and die when
 * told to, read-only memory must not change, and a bystander's banks must stay
 * correct and keep running.  It runs only in a guest, which fails on any warning.
 *
 * TM_FUZZ_SECONDS sets the length.  TM_TEST_SEED repeats each thread's random
 * numbers, though not their timing.
 */

#include <fcntl.h>
#include <sched.h>
#include <setjmp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include <kselftest_harness.h>

#include "lib/member.h"
#include "lib/raw.h"

#define PAGE		4096UL
#define NOBODY		65534
#define RW		(PROT_READ | PROT_WRITE)
#define CALLERS		3
#define FILES		4	/* the odd ones are on the region */
#define FIRST_FD	100
#define IDS		12	/* members that are mapped */
#define DATA_SIZE	(8 * PAGE)
#define ACCOUNTS	8
#define BALANCE		1000

/* All that a call may write lies in windows, far from the program's own memory. */
#define WINDOW_SIZE	(4UL << 20)
#define WINDOW(n)	((char *)0x200000000000UL + (n) * WINDOW_SIZE)
#define DATA		WINDOW(0)
#define READ_ONLY	WINDOW(1)
#define SPARE		WINDOW(2)
enum part { SCHED, SHARED, MEMBERS, LOG, PARTS = LOG + CALLERS };
#define PART(file, part) ((void *)WINDOW(3 + (file) * PARTS + (part)))

#define ONE_OF(...)	({ const uint64_t v_[] = { __VA_ARGS__ }; v_[below(ARRAY_SIZE(v_))]; })

enum event {
	CALLS, COMMITS, STALLS, REVOCATIONS, CYCLES, REFUSALS, SCRIBBLES, REMAPS, TRUNCATIONS,
	REOPENS, FORKS, EXECS, THREAD_EXITS, KILLS, EVENTS
};

static const char *const event_names[EVENTS] = {
	"calls", "commits", "stalls", "revocations", "cycles", "refusals", "scribbles", "remaps",
	"truncations", "reopens", "forks", "execs", "thread exits", "kills",
};

static struct {
	long events[EVENTS];
	struct flag audits[2];
} *tally;

static int region_fd, read_only_fd;
static struct tm_setup_args extents;
/* From then on, EAGAIN is no proof that the module revoked anybody. */
static bool forged_revocation;
static __thread uint64_t state;
static __thread sigjmp_buf *recovery;

static void count(enum event event)
{
	__atomic_add_fetch(&tally->events[event], 1, __ATOMIC_RELAXED);
}

/* SplitMix64. */
static uint64_t random64(void)
{
	uint64_t x = state += 0x9e3779b97f4a7c15;

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

static uint64_t below(uint64_t n)
{
	return random64() % n;
}

static uint64_t odd_number(void)
{
	return ONE_OF(0, 1, below(IDS), below(1024), (1ULL << below(33)) - below(2), -below(4),
		      TM_NR_SLOTS + below(34) - 1, random64() | 1ULL << 63);
}

static uint64_t odd_address(void)
{
	return ONE_OF(0, -below(PAGE), TM_KEY_LIMIT - below(64), 0xffffffff81000000,
		      (uintptr_t)DATA + DATA_SIZE - below(64), (uintptr_t)READ_ONLY + below(PAGE),
		      (uintptr_t)PART(below(FILES), below(PARTS)) + below(PAGE), below(2 * DATA_SIZE));
}

/* Mostly one of a few blocks, so that transactions meet. */
static uint64_t some_key(int file)
{
	uint64_t base = file % 2 ? 0 : (uintptr_t)DATA;

	if (!below(16))
		return odd_address();
	return base + (below(8) ? below(4) * PAGE + below(TM_BLOCK_SIZE) : below(DATA_SIZE));
}

static void recover(int signal)
{
	CHECK(recovery);
	siglongjmp(*recovery, 1);
}

/* A window may be unmapped or protected at any time. */
static void try_copy(void *to, const void *from, size_t size)
{
	sigjmp_buf here;

	recovery = &here;
	if (!sigsetjmp(here, 0))
		memcpy(to, from, size);
	recovery = NULL;
}

/* The callers. */

static void map_part(int file, int part, const struct tm_extent *extent, size_t size)
{
	/* This fails if the file has just been replaced. */
	(void)mmap(PART(file, part), size, part == SCHED ? PROT_READ : RW, MAP_SHARED | MAP_FIXED,
		   FIRST_FD + file, extent->offset);
}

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

static int call(int fd, unsigned long request, unsigned long command, void *arg)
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
	state = caller->seed;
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

/* The thread that disturbs them. */

static void reopen(int file)
{
	struct tm_setup_args args = {
		.abi_version = TM_ABI_VERSION,
		.flags = file % 2 ? TM_SETUP_REGION : 0,
		.region_fd = file % 2 ? region_fd : 0,
	};
	int fd = raw_open();

	/* From here on the callers race with the set-up. */
	CHECK(fd >= 0 && dup2(fd, FIRST_FD + file) >= 0 && !close(fd));
	if (!call(FIRST_FD + file, TM_IOC_SETUP, TM_IOC_SETUP, &args) && !extents.log.size)
		extents = args;
	map_part(file, SCHED, &extents.sched, extents.sched.size);
	map_part(file, SHARED, &extents.shared, extents.shared.size);
	map_part(file, MEMBERS, &extents.members, IDS * sizeof(struct tm_member));
}

static void scribble(void)
{
	int file = below(FILES);
	struct tm_member *member = (struct tm_member *)PART(file, MEMBERS) + below(IDS);
	struct tm_log *log = PART(file, LOG + below(CALLERS));
	struct tm_shared *shared = PART(file, SHARED);
	__u32 slot = below(8) ? tm_slot(some_key(file)) : ONE_OF(TM_SLOT_TOKEN, TM_SLOT_GATE);
	uint64_t value = odd_number();
	size_t size = sizeof(value);
	void *to;

	switch (below(8)) {
	case 0:
		to = &shared->directory[slot];
		value = ONE_OF(0, value, tm_entry(tm_claim(below(IDS)), 0));
		break;
	case 1:
		to = (void *)ONE_OF((uintptr_t)&member->waits_for, (uintptr_t)&member->age,
				    (uintptr_t)&member->signature[tm_signature_word(slot)],
				    (uintptr_t)&shared->clock, (uintptr_t)&shared->ages,
				    (uintptr_t)&log->watchers[0]);
		break;
	case 2:
		to = (void *)ONE_OF((uintptr_t)(&member->serial + below(4)),
				    (uintptr_t)&log->reads[below(4)], (uintptr_t)&log->writes[below(4)]);
		size = sizeof(__u32);
		break;
	case 3: case 4:
		to = &log->revoked + below(8);
		size = sizeof(__u32);
		break;
	case 5:
		to = &log->undo[below(4)].where;
		value = ONE_OF(some_key(file), odd_address()) << TM_UNDO_KEY_SHIFT | below(32);
		break;
	case 6:
		to = (char *)member + below(sizeof(*member) / size) * size;
		break;
	default:
		to = (char *)PART(file, below(PARTS)) + below(WINDOW_SIZE / size) * size;
	}
	if (to == &log->revoked)
		POKE(&forged_revocation, true);
	try_copy(to, &value, size);
	count(SCRIBBLES);
}

static void map_data(void)
{
	bool file = !below(4);

	CHECK(mmap(DATA, DATA_SIZE, RW, MAP_FIXED | (file ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS),
		   file ? region_fd : -1, 0) == DATA);
}

static void remap(void)
{
	char *start = below(3) ? PART(below(FILES), below(PARTS)) : DATA;
	size_t size = ONE_OF(PAGE, 2 * PAGE, DATA_SIZE, WINDOW_SIZE / 2);
	const int move = MREMAP_MAYMOVE | MREMAP_FIXED;
	bool done;

	start += ONE_OF(0, 0, below(4)) * PAGE;
	switch (below(5)) {
	case 0:
		done = !munmap(start, size);
		break;
	case 1:
		done = !mprotect(start, size, ONE_OF(PROT_NONE, PROT_READ, RW, RW));
		break;
	case 2:
		done = mremap(start, ONE_OF(0, PAGE, size, size), size, move, SPARE) == SPARE;
		if (done && below(4))
			mremap(SPARE, size, size, move, start);
		break;
	case 3:
		done = !madvise(start, size, ONE_OF(MADV_DONTNEED, MADV_REMOVE, MADV_PAGEOUT,
						    MADV_DOFORK, MADV_POPULATE_WRITE));
		break;
	default:
		map_data();
		done = true;
	}
	if (done)
		count(REMAPS);
}

static void use_inherited_files(void *unused)
{
	for (int file = 0; file < FILES; file++) {
		int err = raw_store_long(FIRST_FD + file, (long *)DATA, 1);

		CHECK(err == -EPERM || err == -EBADFD);
	}
}

static void disturb(void)
{
	unsigned int dice = below(100);

	if (dice < 20) {
		remap();
	} else if (dice < 26) {
		CHECK(!ftruncate(region_fd, below(DATA_SIZE)));
		sleep_ns(below(MSEC));
		CHECK(!ftruncate(region_fd, DATA_SIZE));
		count(TRUNCATIONS);
	} else if (dice < 30) {
		reopen(below(FILES));
		count(REOPENS);
	} else if (dice < 32) {
		char path[64], text[1024];

		snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", FIRST_FD + (int)below(FILES));
		CHECK(read_file(path, text, sizeof(text)));
	} else if (dice < 35) {
		CHECK(!run_child(use_inherited_files, NULL));
		count(FORKS);
	} else {
		for (int i = below(8); i >= 0; i--)
			scribble();
	}
}

static void ignore(int signal)
{
}

static void fuzz(void *unused)
{
	const struct sigaction fault = { .sa_handler = recover, .sa_flags = SA_NODEFER };
	const struct sigaction tick = { .sa_handler = ignore };
	/* Calm processes get deeper, and wild ones further astray. */
	int64_t pause = ONE_OF(MSEC / 10, MSEC, 20 * MSEC);
	int64_t end = now_ns() + below(SEC);

	CHECK(!setgid(NOBODY) && !setuid(NOBODY));
	CHECK(!prctl(PR_SET_PDEATHSIG, SIGKILL) && !prctl(PR_SET_DUMPABLE, 1));
	CHECK(!sigaction(SIGSEGV, &fault, NULL) && !sigaction(SIGBUS, &fault, NULL) &&
	      !sigaction(SIGUSR1, &tick, NULL));
	CHECK(mmap(READ_ONLY, PAGE, PROT_READ, MAP_SHARED | MAP_FIXED, read_only_fd, 0) == READ_ONLY);
	map_data();
	for (int file = 0; file < FILES; file++)
		reopen(file);

	while (now_ns() < end) {
		for (struct caller *caller = callers; caller < callers + CALLERS; caller++) {
			if (caller->seed && pthread_tryjoin_np(caller->thread, NULL))
				continue;
			caller->seed = random64() | 1;
			caller->thread = spawn(make_calls, caller);
		}
		sleep_ns(below(pause));
		disturb();
	}
	count(EXECS);
	CHECK(!execl("/run/tmvm/busybox", "true", NULL));
}

/* The bystander: a bank in its own memory at the address of DATA, and one in a region. */

static struct bank {
	struct tm_region *region;
	struct cell *accounts;
} banks[2];

static int transfer_and_audit(void *arg)
{
	struct cell *accounts = arg;
	long *from = &accounts[below(ACCOUNTS)].value, *to = &accounts[below(ACCOUNTS)].value;
	long total = 0;

	tm_store(from, tm_load(from) - 1);
	tm_store(to, tm_load(to) + 1);
	for (int i = 0; i < ACCOUNTS; i++)
		total += tm_load(&accounts[i].value);
	CHECK(total == (long)ACCOUNTS * BALANCE);
	return 0;
}

static void *run_banks(void *seed)
{
	for (state = (uintptr_t)seed;; sleep_ns(2 * MSEC)) {
		for (int i = 0; i < 2; i++) {
			CHECK_TM(!tm_run(banks[i].region, 0, transfer_and_audit, banks[i].accounts));
			flag_raise(&tally->audits[i]);
		}
	}
	return NULL;
}

static void stand_by(void *unused)
{
	CHECK(use_backend("kernel"));
	banks[0].accounts = (struct cell *)DATA;
	CHECK(mmap(DATA, PAGE, RW, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == DATA);
	banks[1].region = tm_region_from_fd(empty_memfd(), DATA_SIZE);
	CHECK_TM(banks[1].region);
	banks[1].accounts = tm_region_root(banks[1].region, ACCOUNTS * sizeof(struct cell));
	CHECK_TM(banks[1].accounts);
	for (int i = 0; i < 2 * ACCOUNTS; i++)
		banks[i % 2].accounts[i / 2].value = BALANCE;
	spawn(run_banks, (void *)1);
	run_banks((void *)2);
}

static void await_audits(void)
{
	for (int i = 0; i < 2; i++)
		flag_wait(&tally->audits[i], flag_get(&tally->audits[i]) + 2);
}

/* The test itself. */

static int await_change(pid_t pid, int options)
{
	int status;

	WAIT_UNTIL(waitpid(pid, &status, options | WNOHANG) == pid);
	return status;
}

/* A process stops only once all its threads have left the module. */
static void end_fuzzer(pid_t pid)
{
	int status = 0;

	if (below(2)) {
		CHECK(!kill(pid, SIGSTOP));
		status = await_change(pid, WUNTRACED);
		if (!WIFSTOPPED(status)) {
			CHECK(!status);
			return;
		}
		await_audits();
	}
	CHECK(!kill(pid, SIGKILL));
	status = await_change(pid, 0);
	CHECK(!status || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
	if (status)
		count(KILLS);
}

static long setting(const char *name, long otherwise)
{
	const char *text = getenv(name);

	return text ? strtol(text, NULL, 10) : otherwise;
}

static bool module_is_unused(void)
{
	char text[16];

	return read_file("/sys/module/tm/refcnt", text, sizeof(text)) && !strcmp(text, "0");
}

#define OVERTIME	(120 * SEC)

static bool saw_every_event(void)
{
	for (int i = 0; i < EVENTS; i++)
		if (!PEEK(&tally->events[i]))
			return false;
	return true;
}

FIXTURE(fuzz) {};

FIXTURE_SETUP(fuzz)
{
	REQUIRE(may_change_machine() && !access("/run/tmvm", F_OK), "needs a tmvm guest");
}

FIXTURE_TEARDOWN(fuzz)
{
}

TEST_F_TIMEOUT(fuzz, ioctls, 24 * 3600)
{
	long seed = setting("TM_TEST_SEED", now_ns() % 1000000);
	int64_t end = now_ns() + setting("TM_FUZZ_SECONDS", 30) * SEC;
	pid_t bystander, fuzzers[2] = {};
	static char pattern[PAGE];

	TH_LOG("TM_TEST_SEED=%ld", seed);
	state = seed;
	tally = map_shared(sizeof(*tally));
	memset(pattern, 0x5a, PAGE);
	read_only_fd = memfd_of(pattern, PAGE);
	bystander = start_member(stand_by, NULL);
	await_audits();

	/* A slow kernel gets more time to reach each kind of event. */
	for (unsigned int round = 0; now_ns() < end + (saw_every_event() ? 0 : OVERTIME); round++) {
		pid_t *fuzzer = &fuzzers[round % 2];

		if (*fuzzer)
			end_fuzzer(*fuzzer);
		/* Damage to a region's domain lasts as long as it has members. */
		if (round % 4 == 0) {
			CHECK(!round || !close(region_fd));
			region_fd = empty_memfd();
			CHECK(!ftruncate(region_fd, DATA_SIZE));
		}
		state = (uint64_t)seed << 32 | round;
		*fuzzer = start_child(fuzz, NULL);
		sleep_ns(100 * MSEC + below(300 * MSEC));
		await_audits();
		ASSERT_TRUE(file_holds(read_only_fd, pattern, PAGE));
	}
	for (int i = 0; i < 2; i++)
		if (fuzzers[i])
			end_fuzzer(fuzzers[i]);
	await_audits();
	strike(bystander, SIGKILL);
	WAIT_UNTIL(module_is_unused());

	TH_LOG("%9d audits by the bystander", flag_get(&tally->audits[0]));
	for (int i = 0; i < EVENTS; i++) {
		TH_LOG("%9ld %s", tally->events[i], event_names[i]);
		EXPECT_GT(tally->events[i], 0);
	}
}

TEST_HARNESS_MAIN
