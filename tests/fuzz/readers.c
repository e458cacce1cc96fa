/* The CLI's file readers. The program's name is the format; "guess" leaves that to the content. */
#include <errno.h>
#include <string.h>

#include "client/cli/input/dataset.h"
#include "tests/fuzz/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *format = program_invocation_short_name;
    error err;
    dataset d = {.source = {.name = "input", .notes = &(job){0}, .err = &err}};
    buffer_append(&d.source.bytes, data, size);
    d.source.next = d.source.bytes.data;
    reading_options options = {1 + size % 2, true, size % 3 == 0, .lists_values = size % 5 == 0};
    if (dataset_read(&d, strcmp(format, "guess") == 0 ? NULL : format, &options)) {
        bool closed;
        column_choice chosen;
        array numbers;
        if (d.kind == SURFACE)
            surface_is_closed(&d.surface, &closed, &err);
        if (d.kind == TABLE && table_guess_points(&d.table, 3, size % 2, "--columns", &chosen))
            table_numbers(&d.table, chosen.index, (size_t)chosen.count, &numbers, &d.memory);
    }
    dataset_release(&d);
    return 0;
}
