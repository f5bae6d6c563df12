// SPDX-License-Identifier: MIT
/*
 * Telling a region from other files, and making one.
 *
 * Creation takes no lock, so a creator that is killed or stopped holds up
 * nobody: each gives the file its pages, and one compare-and-swap of the header
 * decides whose size counts.
 */

#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format.h"
#include "thread.h"

static_assert(sizeof(union tm_header) == 16 && TM_HEAP_START == 9472, "the format is fixed");

/* Any one changed byte of @pages changes it. */
static uint16_t tm_header_check(uint32_t pages)
{
	return 0x6d74 ^ pages ^ pages >> 16;
}

static int64_t tm_file_size(int fd)
{
	struct stat st;

	return fstat(fd, &st) ? tm_system_error(-errno, "cannot examine the file") : st.st_size;
}

/* So that a file system that fills up fails here, and not with SIGBUS later. */
static int tm_reserve_pages(int fd, uint64_t size)
{
	struct rlimit limit;
	struct stat st;

	if (!fstat(fd, &st) && (uint64_t)st.st_size == size && (uint64_t)st.st_blocks >= size / 512)
		return 0;
	if (!getrlimit(RLIMIT_FSIZE, &limit) && size > limit.rlim_cur)
		return tm_error(-EFBIG, "the region is larger than RLIMIT_FSIZE allows");
	while (fallocate(fd, 0, 0, (off_t)size)) {
		if (errno == ENOSPC)
			return tm_error(-ENOSPC, "the file system has no room for %" PRIu64 " bytes",
					size);
		if (errno != EINTR)
			return tm_system_error(-errno, "cannot allocate the region");
	}
	return 0;
}

/* The offset of @fd is not ours to move, so holes are read too. */
static bool tm_is_blank(int fd)
{
	static const char zeroes[TM_FORMAT_PAGE];
	char page[sizeof(zeroes)];
	struct stat st;
	ssize_t n;

	if (!fstat(fd, &st) && !st.st_blocks)
		return true;
	for (off_t at = 0; (n = pread(fd, page, sizeof(page), at)) > 0; at += n)
		if (memcmp(page, zeroes, n) != 0)
			return false;
	return !n;
}

static int tm_create(int fd, uint64_t size)
{
	union tm_header header = { .version = TM_FORMAT_VERSION }, *mapped;
	int err;

	if (!size)
		return tm_error(-EINVAL, "a new region needs a size");
	if (size > TM_REGION_MAX_SIZE)
		return tm_error(-EFBIG, "a region can have at most 8 TiB");
	size = size < TM_REGION_MIN_SIZE ? TM_REGION_MIN_SIZE : size;
	memcpy(header.magic, TM_FORMAT_MAGIC, sizeof(header.magic));
	header.pages = (size + TM_FORMAT_PAGE - 1) / TM_FORMAT_PAGE;
	header.check = tm_header_check(header.pages);

	tm_inject(TM_POINT_REGION);
	err = tm_reserve_pages(fd, header.pages * TM_FORMAT_PAGE);
	if (err)
		return err;
	tm_inject(TM_POINT_REGION + 1);
	mapped = mmap(NULL, sizeof(*mapped), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (mapped == MAP_FAILED)
		return tm_system_error(-errno, "cannot map the region");
	tm_inject(TM_POINT_REGION + 2);
	tm_set_pair_if_zero(mapped->words, header.words);
	tm_inject(TM_POINT_REGION + 3);
	munmap(mapped, sizeof(*mapped));
	return 0;
}

/* What the file lacks reads as zeroes.  Returns whether it has any header. */
static bool tm_read_header(int fd, union tm_header *header)
{
	*header = (union tm_header){};
	if (pread(fd, header, sizeof(*header), 0) <= 0 || !(header->words[0] | header->words[1]))
		return false;
	/* The first reading may have crossed a creator's store. */
	return pread(fd, header, sizeof(*header), 0) > 0;
}

static bool tm_is_chunk_or_none(uint64_t offset, uint64_t size)
{
	return !offset || (offset >= TM_HEAP_START && offset < size && !(offset % TM_CHUNK_UNIT));
}

static bool tm_is_zero(const uint64_t *words, size_t size)
{
	for (size_t i = 0; i < size / sizeof(*words); i++)
		if (words[i])
			return false;
	return true;
}

/* Only what holds of each word by itself, as transactions may be running. */
static bool tm_super_is_sane(const struct tm_super *super, uint64_t size)
{
	bool sane = tm_is_chunk_or_none(super->root, size) && super->root_size < size &&
		    tm_is_chunk_or_none(TM_HEAP_START + super->carved, size + 1) &&
		    tm_is_chunk_or_none(TM_HEAP_START + super->touched, size + 1) &&
		    super->carved < size && super->touched < size &&
		    tm_is_zero(super->pad0, sizeof(super->pad0)) &&
		    tm_is_zero(super->pad1, sizeof(super->pad1)) &&
		    tm_is_zero(super->pad2, sizeof(super->pad2)) &&
		    tm_is_zero(super->pad3, sizeof(super->pad3));

	for (const struct tm_lane *lane = super->lanes; lane < super->lanes + TM_NR_LANES; lane++) {
		sane &= tm_is_chunk_or_none(lane->reserve, size) &&
			tm_is_zero(lane->pad, sizeof(lane->pad));
		for (int bin = 0; bin < TM_NR_BINS; bin++)
			sane &= tm_is_chunk_or_none(lane->bins[bin], size);
	}
	return sane;
}

static int tm_check_super(int fd, uint64_t size)
{
	struct tm_super *super = malloc(sizeof(*super));
	bool sane = false;

	if (!super)
		return tm_system_error(-ENOMEM, "cannot read the region");
	/* A copy may tear a word that is being written, but not every time. */
	for (int i = 0; i < 8 && !sane; i++)
		sane = pread(fd, super, sizeof(*super), 0) == sizeof(*super) &&
		       tm_super_is_sane(super, size);
	free(super);
	return sane ? 0 : tm_error(-EUCLEAN, "the region is damaged: its allocator's tables are invalid");
}

static int64_t tm_check_header(int fd, const union tm_header *header)
{
	int64_t size = (int64_t)(header->pages * TM_FORMAT_PAGE), length = tm_file_size(fd);

	if (length < 0)
		return length;
	if (memcmp(header->magic, TM_FORMAT_MAGIC, sizeof(header->magic)) != 0)
		return tm_error(-EMEDIUMTYPE, "the file is not a tm region");
	if (length < (int64_t)sizeof(*header))
		return tm_error(-ENODATA, "the region is truncated within its header");
	if (header->version > TM_FORMAT_VERSION)
		return tm_error(-EPROTONOSUPPORT,
				"the region's format %u is newer than this libtm's %u: upgrade libtm",
				header->version, TM_FORMAT_VERSION);
	if (!header->version || header->check != tm_header_check(header->pages) ||
	    size < (int64_t)TM_REGION_MIN_SIZE || size > (int64_t)TM_REGION_MAX_SIZE)
		return tm_error(-EUCLEAN, "the region is damaged: its header is invalid");
	if (length < size)
		return tm_error(-ENODATA, "the region is truncated to %" PRId64 " of its %" PRId64
				" bytes", length, size);
	return tm_check_super(fd, size) ?: tm_reserve_pages(fd, size) ?: size;
}

/**
 * tm_format_open() - check that a file is a region, or make it one
 * @fd: open for reading and writing
 * @create: a file that is empty, or all zeroes, may be made one
 * @size: for that; 0 takes the file's own
 *
 * Return: the region's size, or a negative errno with the file untouched.
 */
int64_t tm_format_open(int fd, bool create, uint64_t size)
{
	union tm_header header;
	int64_t length;
	int err = 0;

	if (tm_read_header(fd, &header))
		return tm_check_header(fd, &header);

	if (tm_is_blank(fd)) {
		length = tm_file_size(fd);
		if (length < 0)
			return length;
		err = create ? tm_create(fd, size ?: (uint64_t)length) :
			       tm_error(-ENOENT, "the region has not been created yet");
	}
	/* Whatever we found, another process may have created it meanwhile. */
	if (!tm_read_header(fd, &header) && err)
		return err;
	return tm_check_header(fd, &header);
}
