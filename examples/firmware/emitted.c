/* Runs a detector that `qrec build --emit c --float 32 -o detector.c` wrote. */

#include "board.h"
#include "detector.h"

void detect(void) {
    static detector_state state;
    detector_input in;
    detector_output out;
    detector_init(&state);
    board_uses(sizeof state);
    while (board_sample(&in.value)) {
        const detector_status status = detector_step(&state, &in, &out);
        if (status == DETECTOR_STOPPED) board_fail();
        if (status == DETECTOR_OUTPUT) board_beat(out.at);
    }
    while (detector_finish(&state, &out) == DETECTOR_OUTPUT) board_beat(out.at);
}
