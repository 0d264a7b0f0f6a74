// Uses every function as a caller would, rightly and wrongly. Buffers are on the heap and of the exact size, so that
// valgrind sees any access outside them.
//
// usage: api KINDS.qbc DETECTOR.qbc ROWS.csv TIMED.qbc < SAMPLES
// ROWS.csv is what `qrevm run` printed for the detector

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "qre.h"

static int passed, failed;

static void record(int holds, int line) {
    passed += holds;
    failed += !holds;
    if (!holds) fprintf(stderr, "api.c:%d failed; the last error is \"%s\"\n", line, qre_last_error());
}

#define CHECK(condition) record(!!(condition), __LINE__)
#define OK(call) CHECK((call) == QRE_OK)
#define FAILS(call, status, text) CHECK((call) == (status) && strstr(qre_last_error(), text))

typedef struct {
    unsigned char *bytes;
    size_t length, size;
    void *memory;
    QreMachine *machine;
} Loaded;

static Loaded load(const char *path) {
    Loaded loaded;
    FILE *file = fopen(path, "rb");
    if (!file) perror(path), exit(2);
    fseek(file, 0, SEEK_END);
    loaded.length = (size_t)ftell(file);
    rewind(file);
    loaded.bytes = malloc(loaded.length);
    CHECK(fread(loaded.bytes, 1, loaded.length, file) == loaded.length);
    fclose(file);
    if (qre_memory_size(loaded.bytes, loaded.length, &loaded.size) != QRE_OK) {
        fprintf(stderr, "%s: %s\n", path, qre_last_error());
        exit(2);
    }
    loaded.memory = malloc(loaded.size);
    OK(qre_start(loaded.bytes, loaded.length, loaded.memory, loaded.size, &loaded.machine));
    return loaded;
}

static void unload(Loaded loaded) {
    free(loaded.bytes);
    free(loaded.memory);
}

static int is(QreText text, const char *expected) {
    return text.length == strlen(expected) && memcmp(text.start, expected, text.length) == 0;
}

static void ignore(void *context, uint64_t sample, const QreCell *output) { (void)context, (void)sample, (void)output; }

static const QreCell ITEM[5] = {{.real = 1.0}, {.real = 0.5}, {.integer = 7}, {.integer = 1}, {.integer = 2}};

static void bad_buffers(Loaded p) {
    QreMachine *machine = NULL;
    size_t size;
    char *memory = calloc(1, p.size + 1);
    FAILS(qre_memory_size(NULL, p.length, &size), QRE_NULL_POINTER, "`bytecode` is null");
    FAILS(qre_memory_size(p.bytes, p.length, NULL), QRE_NULL_POINTER, "`memory_size`");
    FAILS(qre_memory_size("main = any", 10, &size), QRE_BAD_BYTECODE, "not QRE bytecode");
    FAILS(qre_start(p.bytes, p.length, NULL, p.size, &machine), QRE_NULL_POINTER, "`memory`");
    FAILS(qre_start(p.bytes, p.length, memory, p.size, NULL), QRE_NULL_POINTER, "`machine`");
    FAILS(qre_start(p.bytes, p.length, memory + 1, p.size, &machine), QRE_MISALIGNED, "aligned to 8 bytes");
    FAILS(qre_start(p.bytes, p.length, memory, p.size - 1, &machine), QRE_MEMORY_TOO_SMALL, "but was given");
    FAILS(qre_start(p.bytes, p.length - 1, memory, p.size, &machine), QRE_BAD_BYTECODE, "truncated");
    p.bytes[p.length / 2] ^= 1;
    FAILS(qre_start(p.bytes, p.length, memory, p.size, &machine), QRE_BAD_BYTECODE, "checksum");
    p.bytes[p.length / 2] ^= 1;
    CHECK(machine == NULL);

    const QreCell *output;
    FAILS(qre_step(NULL, ITEM, 5, &output), QRE_NULL_POINTER, "`machine`");
    FAILS(qre_step((QreMachine *)memory, ITEM, 5, &output), QRE_NOT_A_MACHINE, "qre_start");
    FAILS(qre_step(p.machine, NULL, 5, &output), QRE_NULL_POINTER, "`item`");
    FAILS(qre_step(p.machine, (const QreCell *)(memory + 1), 5, &output), QRE_MISALIGNED, "`item`");
    FAILS(qre_step(p.machine, ITEM, 4, &output), QRE_ITEM_SIZE, "takes 5 cells");
    FAILS(qre_step(p.machine, ITEM, 5, NULL), QRE_NULL_POINTER, "`output`");
    FAILS(qre_run(p.machine, ITEM, 4, ignore, NULL), QRE_ITEM_SIZE, "takes 5 cells");
    FAILS(qre_run(p.machine, ITEM, (size_t)-1, ignore, NULL), QRE_ITEM_SIZE, "length");
    FAILS(qre_run(p.machine, ITEM, 5, NULL, NULL), QRE_NULL_POINTER, "`sink`");
    OK(qre_run(p.machine, NULL, 0, ignore, NULL));
    FAILS(qre_reset(NULL), QRE_NULL_POINTER, "`machine`");
    FAILS(qre_rate(p.machine, NULL), QRE_NULL_POINTER, "`rate`");
    FAILS(qre_set_param_real(p.machine, NULL, 1.0), QRE_NULL_POINTER, "`name`");

    uint64_t position;
    CHECK(qre_position(p.machine, &position) == QRE_OK && position == 0);
    free(memory);
}

static void descriptions(Loaded p) {
    QreField field;
    QreText name;
    size_t count;
    double rate;
    CHECK(qre_rate(p.machine, &rate) == QRE_OK && rate == 0.0);
    CHECK(qre_cell_count(p.machine, QRE_INPUT, &count) == QRE_OK && count == 5);
    OK(qre_field_at(p.machine, QRE_INPUT, 0, &field));
    CHECK(is(field.name, "pair") && field.kind == QRE_FLOAT && field.cells == 2);
    CHECK(qre_field_at(p.machine, QRE_INPUT, 2, &field) == QRE_OK && field.kind == QRE_BOOL);
    CHECK(qre_find_field(p.machine, QRE_PARAMS, "bias", &field) == QRE_OK && field.kind == QRE_INT);
    OK(qre_find_field(p.machine, QRE_INPUT, "event", &field));
    CHECK(field.kind == QRE_ENUM && field.index == 3 && field.offset == 4);
    CHECK(qre_variant_name(p.machine, QRE_INPUT, 3, 2, &name) == QRE_OK && is(name, "V"));
    FAILS(qre_variant_name(p.machine, QRE_INPUT, 3, -1, &name), QRE_NOT_FOUND, "no variant -1");
    FAILS(qre_field_at(p.machine, QRE_OUTPUT, 3, &field), QRE_NOT_FOUND, "no output field 3");
    FAILS(qre_field_at(p.machine, 9, 0, &field), QRE_NOT_FOUND, "not a QrePart");

    char long_name[1000] = {0};
    memset(long_name, 'x', sizeof long_name - 1);
    FAILS(qre_find_field(p.machine, QRE_INPUT, long_name, &field), QRE_NOT_FOUND, "no input field `xxx");
    CHECK(strlen(qre_last_error()) < 256);
    for (QreStatus status = QRE_OK; status <= QRE_INTERNAL; status++) {
        CHECK(strcmp(qre_status_message(status), qre_status_message(-1)) != 0);
    }
}

static void params_and_copies(Loaded p) {
    const QreCell *output;
    QreParam param;
    CHECK(qre_step(p.machine, ITEM, 5, &output) == QRE_OK && output[0].real == 1.5);
    FAILS(qre_set_param_real(p.machine, "gain", 11), QRE_OUT_OF_RANGE, "11.0 is outside its range, 0.0 to 10.0");
    FAILS(qre_set_param_real(p.machine, "gain", NAN), QRE_OUT_OF_RANGE, "NaN");
    FAILS(qre_set_param_integer(p.machine, "bias", -6), QRE_OUT_OF_RANGE, "-6 is outside its range, -5 to 5");
    FAILS(qre_set_param_integer(p.machine, "gain", 1), QRE_WRONG_TYPE, "qre_set_param_real");
    FAILS(qre_set_param_real(p.machine, "gian", 1), QRE_NOT_FOUND, "no param `gian`");
    FAILS(qre_param_at(p.machine, 2, &param), QRE_NOT_FOUND, "no param 2");
    OK(qre_set_param_real(p.machine, "gain", 2));
    OK(qre_set_param_integer(p.machine, "bias", -5));
    OK(qre_param_at(p.machine, 0, &param));
    CHECK(param.value.real == 2 && param.default_value.real == 1 && param.min.real == 0 && param.max.real == 10);

    QreMachine *copy = memcpy(malloc(p.size), p.memory, p.size);
    OK(qre_reset(p.machine));
    CHECK(qre_step(p.machine, ITEM, 5, &output) == QRE_OK && output[0].real == 3.0);
    CHECK(qre_step(copy, ITEM, 5, &output) == QRE_OK && output[0].real == 4.5 && output[1].integer == 2);
    free(copy);
}

static void reenter(void *machine, uint64_t sample, const QreCell *output) {
    QreText name;
    CHECK(sample == 0);
    FAILS(qre_reset(machine), QRE_BUSY, "middle of a call");
    CHECK(qre_variant_name(machine, QRE_OUTPUT, 2, output[2].integer, &name) == QRE_OK && is(name, "V"));
}

static void bad_items(Loaded p) {
    const QreCell *output;
    QreCell item[5];
    OK(qre_run(p.machine, ITEM, 5, reenter, p.machine));
    memcpy(item, ITEM, sizeof item);
    item[3].real = 1.0;
    FAILS(qre_step(p.machine, item, 5, &output), QRE_OUT_OF_RANGE, "sample 1: field `on`");
    item[3].integer = 0, item[4].integer = 3;
    FAILS(qre_run(p.machine, item, 5, ignore, NULL), QRE_OUT_OF_RANGE, "`event`: 3 is outside its range, 0 to 2");
    item[4].integer = 0, item[2].integer = -1;
    FAILS(qre_step(p.machine, item, 5, &output), QRE_STOPPED, "kinds.qre:");
    FAILS(qre_step(p.machine, ITEM, 5, &output), QRE_STOPPED, "at sample 1");
    OK(qre_reset(p.machine));
    OK(qre_step(p.machine, ITEM, 5, &output));
}

// Checks an output of `at` and `bpm` against the next row that `qrevm run` printed.
static void compare(void *rows, uint64_t sample, const QreCell *output) {
    unsigned long long printed_sample;
    long long at;
    double bpm;
    CHECK(fscanf(rows, "%llu,%*f,%lld,%lf", &printed_sample, &at, &bpm) == 3 && printed_sample == sample &&
          at == output[0].integer && memcmp(&bpm, &output[1], sizeof bpm) == 0);
}

static void same_as_qrevm(Loaded p, const char *path) {
    static QreCell samples[1 << 16];
    size_t count = 0;
    while (count < 1 << 16 && scanf("%lf", &samples[count].real) == 1) count++;
    for (int stepping = 0; stepping < 2; stepping++) {
        FILE *rows = fopen(path, "r");
        char line[100];
        CHECK(fgets(line, sizeof line, rows) && strcmp(line, "sample,time,at,bpm\n") == 0);
        long first_row = ftell(rows);
        QreStatus status = stepping ? qre_reset(p.machine) : qre_run(p.machine, samples, count, compare, rows);
        for (size_t i = 0; stepping && i < count && status == QRE_OK; i++) {
            const QreCell *output = NULL;
            status = qre_step(p.machine, &samples[i], 1, &output);
            if (output) compare(rows, i, output);
        }
        CHECK(status == QRE_OK && ftell(rows) > first_row && fscanf(rows, "%1s", line) == EOF);
        fclose(rows);
    }
}

static void timers_and_the_end(Loaded p) {
    const QreCell *output, times[] = {{.integer = 3}, {.integer = 4}, {.integer = 25}};
    double rate;
    int64_t due;
    uint64_t position;
    CHECK(qre_tick_rate(p.machine, &rate) == QRE_OK && rate == 10);
    CHECK(qre_due(p.machine, &due) == QRE_OK && due == INT64_MAX);
    FAILS(qre_run(p.machine, times, 3, ignore, NULL), QRE_OUT_OF_TURN, "must be woken at 10 ticks");
    CHECK(qre_position(p.machine, &position) == QRE_OK && position == 2);
    FAILS(qre_step(p.machine, &times[0], 1, &output), QRE_OUT_OF_TURN, "backwards");
    for (int64_t period = 1; period <= 2; period++) {
        CHECK(qre_due(p.machine, &due) == QRE_OK && due == 10 * period);
        CHECK(qre_wake(p.machine, &output) == QRE_OK && output && output->integer == (period == 1 ? 2 : 0));
    }
    CHECK(qre_step(p.machine, &times[2], 1, &output) == QRE_OK && !output);
    FAILS(qre_finish(p.machine, NULL), QRE_NULL_POINTER, "output");
    CHECK(qre_finish(p.machine, &output) == QRE_OK && output && output->integer == 1);
    CHECK(qre_finish(p.machine, &output) == QRE_OK && !output);
    FAILS(qre_step(p.machine, &times[2], 1, &output), QRE_OUT_OF_TURN, "has ended");
}

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    void (*const tests[])(Loaded) = {bad_buffers, descriptions, params_and_copies, bad_items};
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
        Loaded kinds = load(argv[1]);
        tests[i](kinds);
        unload(kinds);
    }
    Loaded detector = load(argv[2]);
    same_as_qrevm(detector, argv[3]);
    unload(detector);
    Loaded timed = load(argv[4]);
    timers_and_the_end(timed);
    unload(timed);
    printf("c: %d passed, %d failed\n", passed, failed);
    return failed != 0;
}
