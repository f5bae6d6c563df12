// SPDX-License-Identifier: MIT
/* The root object, from which a process finds all else in a region. */

#include <inttypes.h>

#include "region.h"

#define TM_ROOT_ALIGN		64UL

struct tm_root_request {
	struct tm_region *r;
	uint64_t size;
	uint64_t offset;
};

/* What was never part of a chunk is zero already, and needs no undo records. */
static int tm_make_root(struct tm_root_request *req)
{
	static const char zeroes[256];
	struct tm_super *super = req->r->super;
	uint64_t clean = TM_HEAP_START + tm_load(&super->touched);
	char *p = req->size < req->r->size ? tm_region_alloc(req->r, req->size + TM_ROOT_ALIGN) :
					     NULL;

	if (!p)
		return tm_error(-ENOMEM, "the region has no room for a root of %" PRIu64 " bytes",
				req->size);
	req->offset = (tm_region_offset(req->r, p) + TM_ROOT_ALIGN - 1) & -TM_ROOT_ALIGN;
	for (uint64_t at = 0; at < req->size && req->offset + at < clean; at += sizeof(zeroes))
		tm_write((char *)super + req->offset + at, zeroes,
			 req->size - at < sizeof(zeroes) ? req->size - at : sizeof(zeroes));
	tm_store(&super->root, req->offset);
	tm_store(&super->root_size, req->size);
	return 0;
}

static int tm_find_root(void *arg)
{
	struct tm_root_request *req = arg;
	uint64_t size = tm_load_word(&req->r->super->root_size, sizeof(size));

	req->offset = tm_load(&req->r->super->root);
	if (!req->offset && !size)
		return tm_make_root(req);
	if (req->offset < TM_HEAP_START || req->offset >= req->r->size || !size ||
	    size > req->r->size - req->offset)
		tm_region_damaged();
	if (size != req->size)
		return tm_error(-ERANGE, "the root object has %" PRIu64 " bytes, not %" PRIu64, size,
				req->size);
	return 0;
}

void *tm_region_root(struct tm_region *r, size_t size)
{
	struct tm_root_request req = { r, size, 0 };
	int err;

	if (!r || !size)
		err = tm_error(-EINVAL, "a root object needs a region and a size");
	else if (tm_inside())
		err = tm_error(-EBUSY, "%s() inside a transaction", __func__);
	else
		err = tm_run(r, 0, tm_find_root, &req);
	if (!err)
		return tm_region_pointer(r, req.offset);
	errno = -err;
	return NULL;
}
