/* Print W[i,j,k,l] from a packed table, following docs/file-format.md.
 *
 *     cc examples/read_w.c -o read_w $(pkg-config --cflags --libs hdf5 zlib)
 *     ./read_w W180.h5 26 24 15 15
 */
#include <hdf5.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static void require(int condition, const char *complaint) {
    if (!condition) {
        fprintf(stderr, "read_w: %s\n", complaint);
        exit(1);
    }
}

static int64_t integer_attribute(hid_t file, const char *name) {
    int64_t value;
    hid_t attribute = H5Aopen(file, name, H5P_DEFAULT);
    require(attribute >= 0 && H5Aget_storage_size(attribute) <= sizeof value &&
                H5Aread(attribute, H5T_NATIVE_INT64, &value) >= 0,
            "an integer attribute is missing or unreadable");
    H5Aclose(attribute);
    return value;
}

/* Whether a string attribute, of variable or fixed length, has the expected text. */
static int attribute_is(hid_t file, const char *name, const char *expected) {
    char fixed[256] = "", *text = fixed;
    hid_t attribute = H5Aopen(file, name, H5P_DEFAULT);
    if (attribute < 0) return 0;
    hid_t type = H5Aget_type(attribute);
    void *target = H5Tis_variable_str(type) > 0 ? (void *)&text : (void *)fixed;
    int same = H5Aget_storage_size(attribute) < (target == fixed ? sizeof fixed : 17) &&
               H5Aread(attribute, type, target) >= 0 && text &&
               strcspn(text, " ") == strlen(expected) && !strncmp(text, expected, strlen(expected));
    if (text != fixed) H5free_memory(text);
    H5Tclose(type);
    H5Aclose(attribute);
    return same;
}

/* Read up to `count` items along the last axis, from `start` on. Returns how many there were. */
static hsize_t read_row(hid_t file, const char *name, int rank, const hsize_t *start, hsize_t count,
                        hid_t type, void *out) {
    hsize_t shape[3], counts[3] = {1, 1, 1};
    hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(dataset);
    require(dataset >= 0 && H5Sget_simple_extent_ndims(space) == rank, "a dataset is missing");
    H5Sget_simple_extent_dims(space, shape, NULL);
    require(start[rank - 1] < shape[rank - 1], "a dataset is too short");
    if (count > shape[rank - 1] - start[rank - 1]) count = shape[rank - 1] - start[rank - 1];
    counts[rank - 1] = count;
    hid_t memory = H5Screate_simple(1, &count, NULL);
    require(H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, counts, NULL) >= 0 &&
                H5Dread(dataset, type, memory, space, H5P_DEFAULT, out) >= 0,
            "a dataset cannot be read");
    H5Sclose(memory);
    H5Sclose(space);
    H5Dclose(dataset);
    return count;
}

static int descending(const void *a, const void *b) {
    return (*(const long *)a < *(const long *)b) - (*(const long *)a > *(const long *)b);
}

static double w_entry(hid_t file, long a[4]) {
    /* The position is a sum of one count for each of the sorted indices. */
    hsize_t position = 0, parity = 0;
    qsort(a, 4, sizeof a[0], descending);
    for (hsize_t p = 0; p < 4; p++) {
        int64_t count;
        read_row(file, "counts", 3, (hsize_t[]){p, parity, a[p]}, 1, H5T_NATIVE_INT64, &count);
        position += count;
        parity ^= a[p] & 1;
    }
    if (parity) return 0.0;

    /* Read the whole block around it, so that its checksum can be tested. */
    hsize_t block = integer_attribute(file, "checksum_block");
    require(block > 0 && block <= 1 << 19, "checksum_block is out of range");
    hsize_t number = position / block, first = number * block;
    double *values = malloc(block * sizeof *values);
    uint32_t checksum;
    require(values != NULL, "out of memory");
    hsize_t length = read_row(file, "values", 1, &first, block, H5T_IEEE_F64LE, values);
    read_row(file, "checksums", 1, &number, 1, H5T_NATIVE_UINT32, &checksum);
    require(position - first < length &&
                crc32(crc32(0, (Bytef *)"W", 1), (Bytef *)values, 8 * length) == checksum,
            "the file is damaged");
    H5Tconvert(H5T_IEEE_F64LE, H5T_NATIVE_DOUBLE, length, values, NULL, H5P_DEFAULT);
    double value = values[position - first];
    free(values);
    return value;
}

int main(int argc, char **argv) {
    require(argc == 6, "usage: read_w FILE i j k l");
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    hid_t file = H5Fopen(argv[1], H5F_ACC_RDONLY, H5P_DEFAULT);
    require(file >= 0, "cannot open the file as HDF5");
    require(attribute_is(file, "format", "hermite-tensors") && attribute_is(file, "kind", "W") &&
                attribute_is(file, "layout", "packed"),
            "this is not a packed W table");
    require(integer_attribute(file, "format_version") == 1, "unknown format version");

    long a[4], max_degree = integer_attribute(file, "max_degree");
    for (int p = 0; p < 4; p++) {
        char *end;
        a[p] = strtol(argv[p + 2], &end, 10);
        require(*argv[p + 2] && !*end && a[p] >= 0 && a[p] <= max_degree,
                "an index is not a degree of this table");
    }
    printf("%.17g\n", w_entry(file, a));
    H5Fclose(file);
    return 0;
}
