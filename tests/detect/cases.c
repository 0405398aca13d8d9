#include "detect/cases.h"

const Case cases[] = {
    {{"laboratory", .width = 1920, .height = 1200, .focal = 4300, .bar = {20, 34}},
     1,
     0.041,
     0.015},
    {{"ordinary"}, 1, 0.024, 0.029},
    {{"webcam", .k1 = -0.25, .gamma = 2.2, .noise = 3}, 0.95, 0.016, 0.024},
    {{"squat", .aspect = 6, .bar = {18, 40}}, 0.9, 0.012, 0.0096},
    {{"close", .bar = {30, 38}, .pitch = {0, 25}}, 1, 0.0036, 0.0068},
    {{"small", .bar = {4, 7}, .defocus = {0.4, 0.7}}, 0.95, 0.3, 0.17},
    {{"far", .bar = {2.5, 4}, .defocus = {0.4, 0.6}}, 0.95, 1.4, 0.63},
    {{"steep", .pitch = {55, 72}}, 0.9, 0.028, 0.011},
    {{"motion-blur", .bar = {12, 22}, .smear = {4, 14}}, 0.9, 0.047, 0.061},
    {{"strong-motion-blur", .smear = {14, 45}}, 0.35, 0.21, 0.65},
    {{"dim", .exposure = {0.12, 0.25}, .noise = 3}, 0.95, 0.074, 0.11},
    {{"glare", .glare = 0.5, .gamma = 2.2}, 0.95, 0.095, 0.089},
    {{"finger", .finger = TRUE, .bar = {12, 22}}, 0.9, 0.024, 0.025},
    {{"cut-by-frame", .cut = {0.02, 0.25}}, 0.75, 0.051, 0.043},
    {{"flat", .shape = CTAG_SCENE_FLAT, .size = SIZE_BY_MODEL, .bar = {8, 16}},
     0.95,
     0.008,
     0.0054},
    {{"cone", .shape = CTAG_SCENE_CONE, .size = SIZE_BY_MODEL}, 0.95, 0.024, 0.026},
    {{"oval", .shape = CTAG_SCENE_OVAL, .size = SIZE_BY_MODEL}, 0.95, 0.04, 0.035},
    {{"wavy", .shape = CTAG_SCENE_WAVY, .size = SIZE_BY_MODEL}, 0.95, 0.1, 0.18},
    {{"askew", .skew = 6, .size = SIZE_BY_MODEL}, 0.95, 0.031, 0.062},
    {{"seam-2%-large", .print_scale = 1.02, .yaw = {330, 380}}, 0.95, 0.034, 0.025},
    {{"seam-2%-small", .print_scale = 0.98, .yaw = {330, 380}}, 0.95, 0.024, 0.032},
    {{"print-2%-large", .print_scale = 1.02}, 0.95, 0.2, 0.13},
    {{"fit-to-page", .print_scale = 0.92}, 0.95, 0.057, 0.06},
    {{"wide-seam", .print_scale = 0.88, .yaw = {320, 360}}, 0.75, 0.024, 0.029},
    {{"8c2f", .columns = 8, .field = 2, .bar = {12, 24}, .aspect = 10}, 0.95, 0.14, 0.081},
    {{"15c3f", .columns = 15, .field = 3}, 0.95, 0.0096, 0.016},
    {{"18c4f", .columns = 18, .field = 4}, 0.95, 0.0078, 0.012},
    {{"mirrored", .mirrored = TRUE, .k1 = -0.1}, 0.95, 0.033, 0.029},
    {{"wide-pixels", .pixel_aspect = 1.42}, 0.95, 0.022, 0.027},
    {{"fisheye", .fisheye = TRUE, .focal = 450, .bar = {10, 18}}, 0.95, 0.018, 0.027},
    {{"no-size", .size = SIZE_UNKNOWN}, 0.95},
    {{"no-size-flat", .shape = CTAG_SCENE_FLAT, .size = SIZE_UNKNOWN, .bar = {8, 16}}, 0.95},
    {{"no-size-cone", .shape = CTAG_SCENE_CONE, .size = SIZE_UNKNOWN}, 0.95},
    {{"no-size-askew", .skew = 6, .size = SIZE_UNKNOWN}, 0.95},
    {{"no-size-wavy", .shape = CTAG_SCENE_WAVY, .size = SIZE_UNKNOWN}, 0.95},
};

const guint n_cases = G_N_ELEMENTS(cases);

#define WEBCAM .gamma = 2.2, .sharpening = 0.6, .bar = {8, 18}, .defocus = {0.7, 1.3}

const Case light_cases[] = {
    {{"even-light", WEBCAM}},
    {{"shadow", WEBCAM, .light.shadow = 0.8}},
    {{"dapple", WEBCAM, .light.dapple = 0.8}},
    {{"flicker", WEBCAM, .light.flicker = 0.7}},
    {{"haze", WEBCAM, .light.haze = 0.6}},
    {{"overexposed", WEBCAM, .exposure = {2.5, 6}}},
    {{"highlight", WEBCAM, .glare = 1.5}},
};

const guint n_light_cases = G_N_ELEMENTS(light_cases);
