/* The constants of the elementary functions. Written by fit.py; polynomials start with their lowest term. */
#pragma once

/* clang-format off */

/* e^x = 1 + x P(x) on [-0.3467, 0.3467], with a relative error of 9.4e-08. */
static const double exp_terms[] = {
    0x1.fffff6p-1,
    0x1.fffdc6p-2,
    0x1.555a6ap-3,
    0x1.573a32p-5,
    0x1.0fa84ep-7,
};

/* 2^x = 1 + x P(x) on [-0.5, 0.5], with a relative error of 1.1e-07. */
static const double exp2_terms[] = {
    0x1.62e42ap-1,
    0x1.ebf9bcp-3,
    0x1.c6b75p-5,
    0x1.3cea16p-7,
    0x1.5bba8cp-10,
};

/* 2^x = 1 + x P(x) on [-0.5, 0.5], with a relative error of 1.5e-08. */
static const double fine_exp2_terms[] = {
    0x1.62e43p-1,
    0x1.ebfbdcp-3,
    0x1.c6aeeap-5,
    0x1.3b2d4cp-7,
    0x1.5f3de4p-10,
    0x1.41fc04p-13,
};

/* e^x - 1 = x + x^2 P(x) on [-0.3467, 0.3467], with a relative error of 1.7e-08. */
static const double expm1_terms[] = {
    0x1.fffffep-2,
    0x1.5554bp-3,
    0x1.555674p-5,
    0x1.122754p-7,
    0x1.6bec0ap-10,
};

/* ln(1 + x) = x + x^2 P(x) on [-0.2929, 0.4142], with a relative error of 3.4e-08. */
static const double log_terms[] = {
    -0x1.fffffap-2,
    0x1.5556f2p-2,
    -0x1.000492p-2,
    0x1.98d338p-3,
    -0x1.535f12p-3,
    0x1.3181aep-3,
    -0x1.24f3fcp-3,
    0x1.65b138p-4,
};

/* log2(1 + x) = x P(x) on [-0.2929, 0.4142], with a relative error of 4.6e-08. */
static const double log2_terms[] = {
    0x1.715476p+0,
    -0x1.71547p-1,
    0x1.ec73d4p-2,
    -0x1.715c42p-2,
    0x1.26d3e6p-2,
    -0x1.e95edp-3,
    0x1.b9c3d2p-3,
    -0x1.a8647p-3,
    0x1.01a6a6p-3,
};

/* log2((1 + x) / (1 - x)) = x P(x^2) on [0, 0.1716], with a relative error of 6.9e-10. */
static const double fine_log2_terms[] = {
    0x1.7154764e7389ap+1,
    0x1.ec70e5fd827e5p-1,
    0x1.2747202d0fcb2p-1,
    0x1.ba17feaede92cp-2,
};

/* sin x = x + x^3 P(x^2) on [0, 0.787], with a relative error of 7.9e-09. */
static const double sin_terms[] = {
    -0x1.555544p-3,
    0x1.110728p-7,
    -0x1.993d9ep-13,
};

/* cos x = 1 + x^2 P(x^2) on [0, 0.787], with a relative error of 4.2e-08. */
static const double cos_terms[] = {
    -0x1.ffffb2p-2,
    0x1.553e54p-5,
    -0x1.644628p-10,
};

/* tan x = x + x^3 P(x^2) on [0, 0.787], with a relative error of 2.0e-08. */
static const double tan_terms[] = {
    0x1.5554dcp-2,
    0x1.112e5cp-3,
    0x1.b5762cp-5,
    0x1.90defap-6,
    0x1.9100bcp-9,
    0x1.34bbcp-7,
};

/* asin x = x + x^3 P(x^2) on [0, 0.5], with a relative error of 5.3e-09. */
static const double asin_terms[] = {
    0x1.5555c8p-3,
    0x1.330202p-4,
    0x1.747b1p-5,
    0x1.8c4aap-6,
    0x1.594de8p-5,
};

/* atan x = x + x^3 P(x^2) on [0, 1], with a relative error of 2.3e-08. */
static const double atan_terms[] = {
    -0x1.5554dcp-2,
    0x1.997906p-3,
    -0x1.230b92p-3,
    0x1.b4e792p-4,
    -0x1.3565f4p-4,
    0x1.62257ap-5,
    -0x1.0c612ap-6,
    0x1.7f44d6p-9,
};

/* ln 2; the first part has 15 bits. */
static const double ln2_parts[] = {
    0x1.62e4p-1,
    0x1.7f7d1cp-20,
};

/* pi / 2; all but the last part have 11 bits. */
static const double quarter_turn_parts[] = {
    0x1.92p+0,
    0x1.fb4p-12,
    0x1.444p-24,
    0x1.68c234p-39,
};

/* pi / 2, where products are not rounded. */
static const double fused_quarter_turn_parts[] = {
    0x1.921fb4p+0,
    0x1.4442dp-24,
    0x1.84698ap-48,
};

/* 2 / pi, 28 bits at a time. */
static const double quarter_turns_per_radian[] = {
    0x1.45f306cp-1,
    0x1.c9c882ap-29,
    0x1.4fe13a8p-59,
    0x1.f47d4dp-86,
    0x1.bb81b6cp-113,
    0x1.4acc9ep-143,
    0x1.0e4107cp-170,
};
/* clang-format on */
