// SPDX-License-Identifier: MIT
/*
 * A /dev/tm that is missing, forbidden or of another ABI version makes a begin
 * and the opening of a region fail, and tm_last_error() says what to do.
 *
 * This program has its own copy of the library's way to the device, compiled
 * for an ABI version that no module has.
 */
#include <linux/tm.h>

enum { MODULE_ABI_VERSION = TM_ABI_VERSION };
#undef TM_ABI_VERSION
#define TM_ABI_VERSION	1000
#include "../lib/module.c"	/* NOLINT(bugprone-suspicious-include) */

#include <kselftest_harness.h>
#include <sched.h>
#include <sys/mount.h>

#include "lib/test.h"

#define NOBODY		65534

static int must_not_run(void *unused)
{
	abort();
}

static int open_region(void)
{
	return tm_region_from_fd(memfd_create("region", 0), 1 << 20) ? 0 : -errno;
}

static void expect_advice(struct __test_metadata *_metadata, bool region, int err,
			  const char *advice)
{
	int result = region ? open_region() : tm_run(NULL, 0, must_not_run, NULL);

	EXPECT_EQ(-err, result);
	EXPECT_NE(NULL, strstr(tm_last_error(), advice))
		TH_LOG("the text is: %s", tm_last_error());
}

/* An empty /dev, for this process alone. */
static bool own_dev(void)
{
	return !unshare(CLONE_NEWNS) && !mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL) &&
	       !mount("none", "/dev", "tmpfs", 0, NULL);
}

FIXTURE(device) {};

FIXTURE_VARIANT(device) {
	const char *backend;
	bool region;
};

FIXTURE_VARIANT_ADD(device, begin) { "kernel", false };
/* A region has no backend to fall back on. */
FIXTURE_VARIANT_ADD(device, region) { "auto", true };

FIXTURE_SETUP(device)
{
	setenv("TM_BACKEND", variant->backend, 1);
}

FIXTURE_TEARDOWN(device) {}

TEST_F(device, missing)
{
	REQUIRE(access("/dev/tm", F_OK) || own_dev(), "needs root to hide /dev/tm");
	expect_advice(_metadata, variant->region, ENODEV, "modprobe tm");
}

TEST_F(device, forbidden)
{
	REQUIRE(own_dev(), "needs root to replace /dev/tm");
	ASSERT_EQ(0, mknod("/dev/tm", S_IFREG | 0600, 0));
	REQUIRE(!setuid(NOBODY), "needs a second user");
	expect_advice(_metadata, variant->region, EACCES, "adduser $USER tm");
}

TEST_F(device, other_abi_version)
{
	char advice[128];

	REQUIRE_MODULE();
	snprintf(advice, sizeof(advice),
		 "libtm has ABI version %d and tm.ko has %d: install both from one release",
		 TM_ABI_VERSION, MODULE_ABI_VERSION);
	expect_advice(_metadata, variant->region, EPROTO, advice);
}

TEST_HARNESS_MAIN
