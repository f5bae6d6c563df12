// SPDX-License-Identifier: MIT
/*
 * TM_BACKEND picks the backend at the first call.  One that is named but not to
 * be had makes tm_begin() fail; only "auto" falls back.
 */
#include <kselftest_harness.h>
#include <sched.h>
#include <sys/mount.h>

#include "lib/test.h"

static struct cell cell;

FIXTURE(choice) {};

FIXTURE_VARIANT(choice) {
	const char *value;
	bool device;
	const char *backend;
	int err;
};

FIXTURE_VARIANT_ADD(choice, unset) { NULL, true, "kernel", 0 };
FIXTURE_VARIANT_ADD(choice, auto) { "auto", true, "kernel", 0 };
FIXTURE_VARIANT_ADD(choice, kernel) { "kernel", true, "kernel", 0 };
FIXTURE_VARIANT_ADD(choice, ioctl) { "ioctl", true, "ioctl", 0 };
FIXTURE_VARIANT_ADD(choice, local) { "local", true, "local", 0 };
FIXTURE_VARIANT_ADD(choice, unknown) { "kernel2", true, "none", -EINVAL };
FIXTURE_VARIANT_ADD(choice, unset_without_device) { NULL, false, "local", 0 };
FIXTURE_VARIANT_ADD(choice, auto_without_device) { "auto", false, "local", 0 };
FIXTURE_VARIANT_ADD(choice, kernel_without_device) { "kernel", false, "none", -ENODEV };
FIXTURE_VARIANT_ADD(choice, ioctl_without_device) { "ioctl", false, "none", -ENODEV };
FIXTURE_VARIANT_ADD(choice, local_without_device) { "local", false, "local", 0 };
FIXTURE_VARIANT_ADD(choice, unknown_without_device) { "Local", false, "none", -EINVAL };

/* An empty /dev, for this process alone. */
static bool hide_device(void)
{
	return !unshare(CLONE_NEWNS) && !mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL) &&
	       !mount("none", "/dev", "tmpfs", 0, NULL);
}

FIXTURE_SETUP(choice)
{
	if (variant->device)
		REQUIRE_MODULE();
	else
		REQUIRE(access("/dev/tm", F_OK) || hide_device(), "needs root to hide /dev/tm");
	if (variant->value)
		setenv("TM_BACKEND", variant->value, 1);
	else
		unsetenv("TM_BACKEND");
}

FIXTURE_TEARDOWN(choice) {}

static int increment(void *unused)
{
	tm_store(&cell.value, tm_load(&cell.value) + 1);
	return 0;
}

TEST_F(choice, is_made_once)
{
	ASSERT_EQ(variant->err, tm_run(NULL, 0, increment, NULL));
	ASSERT_STREQ(variant->backend, tm_backend());
	if (variant->err)
		ASSERT_NE(NULL, strstr(tm_last_error(),
				       variant->err == -EINVAL ? "TM_BACKEND" : "/dev/tm"));

	setenv("TM_BACKEND", on_backend("local") ? "ioctl" : "local", 1);
	ASSERT_EQ(variant->err, tm_run(NULL, 0, increment, NULL));
	ASSERT_STREQ(variant->backend, tm_backend());
	ASSERT_EQ(variant->err ? 0 : 2, cell.value);
	ASSERT_EQ(0, tm_depth());
}

TEST_HARNESS_MAIN
