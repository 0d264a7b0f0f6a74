// Runs a beat detector on standard input, one sample a line, and prints the sample of each beat.

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "qre.h"

static unsigned char bytecode[1 << 20];
static uint64_t memory[1 << 14];  // qre_memory_size() gives the exact need

static void check(QreStatus status) {
    if (status != QRE_OK) {
        fprintf(stderr, "error: %s\n", qre_last_error());
        exit(1);
    }
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        fprintf(stderr, "usage: beats PROGRAM.qbc < SAMPLES, with a program that can be read\n");
        return 2;
    }
    size_t length = fread(bytecode, 1, sizeof bytecode, file);
    fclose(file);

    QreMachine *machine;
    QreField at;
    check(qre_start(bytecode, length, memory, sizeof memory, &machine));
    check(qre_set_param_real(machine, "threshold", 0.3));
    check(qre_find_field(machine, QRE_OUTPUT, "at", &at));

    QreCell sample;
    const QreCell *beat;
    int scanned;
    while ((scanned = scanf("%lf", &sample.real)) == 1) {
        check(qre_step(machine, &sample, 1, &beat));
        if (beat) printf("%" PRId64 "\n", beat[at.offset].integer);
    }
    // The last beats may still be undecided when the input ends.
    while (check(qre_finish(machine, &beat)), beat) printf("%" PRId64 "\n", beat[at.offset].integer);
    if (scanned != EOF) fprintf(stderr, "error: the input has something that is not a number\n");
    return scanned != EOF;
}
