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

/* e^x - 1 = x + x^2 P(x) to ln 2 / 2, by Taylor's series. */
static const double expm1_series[] = {
    0x1.p-1,
    0x1.5555555555555p-3,
    0x1.5555555555555p-5,
    0x1.1111111111111p-7,
    0x1.6c16c16c16c17p-10,
    0x1.a01a01a01a01ap-13,
    0x1.a01a01a01a01ap-16,
    0x1.71de3a556c734p-19,
    0x1.27e4fb7789f5cp-22,
    0x1.ae64567f544e4p-26,
    0x1.1eed8eff8d898p-29,
    0x1.6124613a86d09p-33,
    0x1.93974a8c07c9dp-37,
};

/* atanh x = x + x^3 / 3 + x^5 P(x^2) to 0.172, by Taylor's series. */
static const double atanh_series[] = {
    0x1.999999999999ap-3,
    0x1.2492492492492p-3,
    0x1.c71c71c71c71cp-4,
    0x1.745d1745d1746p-4,
    0x1.3b13b13b13b14p-4,
    0x1.1111111111111p-4,
    0x1.e1e1e1e1e1e1ep-5,
    0x1.af286bca1af28p-5,
    0x1.8618618618618p-5,
    0x1.642c8590b2164p-5,
    0x1.47ae147ae147bp-5,
};

/* sin x = x + x^3 P(x^2) to pi / 4, by Taylor's series. */
static const double sin_series[] = {
    -0x1.5555555555555p-3,
    0x1.1111111111111p-7,
    -0x1.a01a01a01a01ap-13,
    0x1.71de3a556c734p-19,
    -0x1.ae64567f544e4p-26,
    0x1.6124613a86d09p-33,
    -0x1.ae7f3e733b81fp-41,
    0x1.952c77030ad4ap-49,
};

/* cos x = 1 - x^2 / 2 + x^4 P(x^2), by Taylor's series. */
static const double cos_series[] = {
    0x1.5555555555555p-5,
    -0x1.6c16c16c16c17p-10,
    0x1.a01a01a01a01ap-16,
    -0x1.27e4fb7789f5cp-22,
    0x1.1eed8eff8d898p-29,
    -0x1.93974a8c07c9dp-37,
    0x1.ae7f3e733b81fp-45,
};

/* atan x = x + x^3 P(x^2) to 0.28, by Taylor's series. */
static const double atan_series[] = {
    -0x1.5555555555555p-2,
    0x1.999999999999ap-3,
    -0x1.2492492492492p-3,
    0x1.c71c71c71c71cp-4,
    -0x1.745d1745d1746p-4,
    0x1.3b13b13b13b14p-4,
    -0x1.1111111111111p-4,
    0x1.e1e1e1e1e1e1ep-5,
    -0x1.af286bca1af28p-5,
    0x1.8618618618618p-5,
    -0x1.642c8590b2164p-5,
    0x1.47ae147ae147bp-5,
    -0x1.2f684bda12f68p-5,
    0x1.1a7b9611a7b96p-5,
};

/* 0.333333..., as a sum of two doubles. */
static const double third_pair[] = {
    0x1.5555555555555p-2,
    0x1.5555555555555p-56,
};

/* 0.693147..., as a sum of two doubles. */
static const double ln2_pair[] = {
    0x1.62e42fefa39efp-1,
    0x1.abc9e3b39803fp-56,
};

/* 1.442695..., as a sum of two doubles. */
static const double log2_e_pair[] = {
    0x1.71547652b82fep+0,
    0x1.777d0ffda0d24p-56,
};

/* 0.463648..., as a sum of two doubles. */
static const double atan_half_pair[] = {
    0x1.dac670561bb4fp-2,
    0x1.a2b7f222f65e2p-56,
};

/* 1.570796..., as a sum of two doubles. */
static const double quarter_turn_pair[] = {
    0x1.921fb54442d18p+0,
    0x1.1a62633145c07p-54,
};

/* ln 2; the first part has 41 bits. */
static const double double_ln2_parts[] = {
    0x1.62e42fefa3p-1,
    0x1.3de6af278ece6p-42,
};

/* pi / 2; all but the last part have 33 bits. */
static const double double_quarter_turn_parts[] = {
    0x1.921fb544p+0,
    0x1.0b4611a6p-34,
    0x1.3198a2ep-69,
    0x1.b839a252049c1p-104,
};

/* The digits of 2 / pi behind the point, in base 2^24. */
static const int quarter_turn_digits[] = {
    0xa2f983, 0x6e4e44, 0x1529fc, 0x2757d1, 0xf534dd, 0xc0db62, 0x95993c,
    0x439041, 0xfe5163, 0xabdebb, 0xc561b7, 0x246e3a, 0x424dd2, 0xe00649,
    0x2eea09, 0xd1921c, 0xfe1deb, 0x1cb129, 0xa73ee8, 0x8235f5, 0x2ebb44,
    0x84e99c, 0x7026b4, 0x5f7e41, 0x3991d6, 0x398353, 0x39f49c, 0x845f8b,
    0xbdf928, 0x3b1ff8, 0x97ffde, 0x05980f, 0xef2f11, 0x8b5a0a, 0x6d1f6d,
    0x367ecf, 0x27cb09, 0xb74f46, 0x3f669e, 0x5fea2d, 0x7527ba, 0xc7ebe5,
    0xf17b3d, 0x0739f7, 0x8a5292, 0xea6bfb, 0x5fb11f, 0x8d5d08, 0x560330,
};
/* clang-format on */
