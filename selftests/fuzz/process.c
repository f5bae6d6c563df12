// SPDX-License-Identifier: MIT
/* The first thread of a fuzzing process: it disturbs the callers, and then calls exec. */

#include <signal.h>
#include <sys/prctl.h>

#include "fuzz.h"

#define NOBODY		65534

long *event_counts;
int region_fd, read_only_fd;
struct tm_setup_args extents;
bool forged_revocation;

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

void fuzz(void *unused)
{
	const struct sigaction tick = { .sa_handler = ignore };
	/* Calm processes get deeper, and wild ones further astray. */
	int64_t pause = ONE_OF(MSEC / 10, MSEC, 20 * MSEC);
	int64_t end = now_ns() + some_lifetime(SEC);

	CHECK(!setgid(NOBODY) && !setuid(NOBODY));
	CHECK(!prctl(PR_SET_PDEATHSIG, SIGKILL) && !prctl(PR_SET_DUMPABLE, 1));
	CHECK(!sigaction(SIGUSR1, &tick, NULL));
	catch_faults();
	CHECK(mmap(READ_ONLY, PAGE, PROT_READ, MAP_SHARED | MAP_FIXED, read_only_fd, 0) == READ_ONLY);
	map_data();
	for (int file = 0; file < FILES; file++)
		reopen(file);

	while (now_ns() < end) {
		keep_callers_going();
		sleep_ns(below(pause));
		disturb();
	}
	count(EXECS);
	CHECK(!execl("/run/tmvm/busybox", "true", NULL));
}
