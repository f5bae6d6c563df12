// SPDX-License-Identifier: MIT
/* The systems under test. */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "system.h"

struct system systems[MAX_SYSTEMS + 1] = {
	{ "tm", "libtm, on the backend that TM_BACKEND picks", .adapter = "tm" },
	{ "tm-local", "libtm without the module", "tm",
	  "TM_BACKEND", "local", .on_request = true },
	{ "tm-kernel", "libtm with the module's mapped fast path", "tm",
	  "TM_BACKEND", "kernel", .on_request = true },
	{ "tm-ioctl", "libtm with a system call for every operation", "tm",
	  "TM_BACKEND", "ioctl", .on_request = true },
	{ "mutex", "one pthread mutex", .adapter = "mutex" },
	{ "rwlock", "one pthread reader-writer lock", .adapter = "rwlock" },
	{ "urcu", "liburcu readers and one mutex for writers; lists only", .adapter = "urcu" },
	{ "libitm", "GCC's libitm, which does not instrument a lone thread", "libitm",
	  .variable = "ITM_DEFAULT_METHOD" },
	{ "libitm-ml_wt", "GCC's libitm, always instrumented", "libitm",
	  "ITM_DEFAULT_METHOD", .value = "ml_wt" },
	{ "libitm-tm", "the same code on the libitm.so.1 in --itm-dir", "libitm",
	  "ITM_DEFAULT_METHOD", .on_request = true, .replaces_libitm = true },
	{ "norec", "NOrec", .adapter = "norec" },
	{ "tl-lazy", "TL, locking at commit", .adapter = "tl-lazy" },
	{ "tl-eager", "TL, locking at each store", .adapter = "tl-eager" },
	{ "tl2", "TL2, with timestamp extension and its read-only mode", .adapter = "tl2" },
	{ "dstm", "DSTM, with the Polite contention manager", .adapter = "dstm" },
	{ "racy", "no synchronisation, to show that the checks fail", "racy",
	  .on_request = true },
};

/* An instance that no system above asks for is a peer, and becomes a system of its own. */
void instance_register(const struct instance *instance)
{
	struct system *system;
	bool known = false;

	for (system = systems; system->name; system++) {
		if (!strcmp(system->adapter, instance->name) && !system->instance) {
			system->instance = instance;
			known = true;
		} else if (!strcmp(system->name, instance->name)) {
			errx(EXIT_FAILURE, "two systems are named '%s': rename the peer's header",
			     instance->name);
		}
	}
	if (known)
		return;
	if (system == &systems[MAX_SYSTEMS])
		errx(EXIT_FAILURE, "built with more than %d systems", MAX_SYSTEMS);
	*system = (struct system){ instance->name, "outside peer", instance->name,
				   .instance = instance };
}
