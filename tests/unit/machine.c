#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/machine.h"
#include "tests/support/checks.h"

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void nested_groups_of_both_versions(void **state) {
    (void)state;
    static const char *const files[][2] = {
        {"limit", "9223372036854771712\n"},
        {"job/limit", "3000\n"},
        {"job/step/limit", "max\n"},
        {"groups", "7:cpu,cpuacct:/other\n4:blkio,memory:/job/step\n0::/job\n"}};
    char folder[] = "/tmp/wavecut-groups-XXXXXX";
    assert_true(mkdtemp(folder) && chdir(folder) == 0 && !mkdir("job", 0700) &&
                !mkdir("job/step", 0700));
    for (size_t i = 0; i < COUNT_OF(files); i++)
        write_file(files[i][0], files[i][1]);
    assert_true(group_limit("groups", ".", "memory", "limit") == 3000);
    assert_true(group_limit("groups", ".", "", "limit") == 3000);
    assert_true(group_limit("groups", ".", "cpu", "limit") > 1e18);
    for (size_t i = 0; i < COUNT_OF(files); i++)
        unlink(files[i][0]);
    assert_true(!rmdir("job/step") && !rmdir("job") && !rmdir(folder));
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(nested_groups_of_both_versions)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
