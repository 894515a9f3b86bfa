/* The IR's operations, as X(NAME, name, arguments, typing, properties).
 *
 * Every operation is total: none traps, and each gives one result for given operands, on every CPU (NaN payloads and
 * FMAD aside). Floats round to nearest even and keep denormals. */
#pragma once

/* clang-format off */
#define IR_OPCODES(X)                                                                                                 \
    X(CONST, const, 0, OWN, PURE)     /* bits */                                                                      \
    X(SYSTEM, system, 0, OWN, PURE)   /* bits: an enum ir_system */                                                   \
    X(TABLE, table, 0, OWN, PURE)     /* the address of constant data; bits: its index in the shader */               \
                                                                                                                      \
    /* Integers wrap. AND, OR, XOR, EQ and NE take booleans too. */                                                   \
    X(ADD, add, 2, INT, PURE | IR_COMMUTES)                                                                           \
    X(SUB, sub, 2, INT, PURE)                                                                                         \
    X(MUL, mul, 2, INT, PURE | IR_COMMUTES)                                                                           \
    X(UDIV, udiv, 2, INT, PURE | IR_DIVIDES) /* a zero divisor counts as 1: x / 0 is x, and x % 0 is 0 */             \
    X(UREM, urem, 2, INT, PURE | IR_DIVIDES)                                                                          \
    X(SDIV, sdiv, 2, INT, PURE | IR_DIVIDES) /* the lowest value divided by -1 is itself */                           \
    X(SREM, srem, 2, INT, PURE | IR_DIVIDES) /* has the dividend's sign */                                            \
    X(SMOD, smod, 2, INT, PURE | IR_DIVIDES) /* has the divisor's sign */                                             \
    X(AND, and, 2, BITS, PURE | IR_COMMUTES)                                                                          \
    X(OR, or, 2, BITS, PURE | IR_COMMUTES)                                                                            \
    X(XOR, xor, 2, BITS, PURE | IR_COMMUTES)                                                                          \
    X(SHL, shl, 2, INT, PURE | IR_SHIFTS) /* the count is taken modulo the width */                                   \
    X(USHR, ushr, 2, INT, PURE | IR_SHIFTS)                                                                           \
    X(SSHR, sshr, 2, INT, PURE | IR_SHIFTS)                                                                           \
    X(UMIN, umin, 2, INT, PURE | IR_COMMUTES)                                                                         \
    X(UMAX, umax, 2, INT, PURE | IR_COMMUTES)                                                                         \
    X(SMIN, smin, 2, INT, PURE | IR_COMMUTES)                                                                         \
    X(SMAX, smax, 2, INT, PURE | IR_COMMUTES)                                                                         \
    X(POPCOUNT, popcount, 1, INT, PURE)                                                                               \
    X(CLZ, clz, 1, INT, PURE)         /* the width, for 0 */                                                          \
    X(CTZ, ctz, 1, INT, PURE)         /* the width, for 0 */                                                          \
    X(REVERSE, reverse, 1, INT, PURE)                                                                                 \
    X(SDOT4, sdot4, 3, INT, PURE | IR_DOT) /* I32: the dot product of the signed bytes of a and b, plus c */          \
    X(UDOT4, udot4, 3, INT, PURE | IR_DOT) /* both unsigned */                                                        \
    X(SUDOT4, sudot4, 3, INT, PURE | IR_DOT) /* a signed, b unsigned */                                               \
    X(EQ, eq, 2, BITS_TEST, PURE | IR_COMMUTES)                                                                       \
    X(NE, ne, 2, BITS_TEST, PURE | IR_COMMUTES)                                                                       \
    X(ULT, ult, 2, INT_TEST, PURE)                                                                                    \
    X(SLT, slt, 2, INT_TEST, PURE)                                                                                    \
                                                                                                                      \
    /* Without IR_EXACT, a multiply and an add may fuse, and an F16 result may keep more precision. */                \
    X(FADD, fadd, 2, FLOAT, PURE | IR_COMMUTES)                                                                       \
    X(FSUB, fsub, 2, FLOAT, PURE)                                                                                     \
    X(FMUL, fmul, 2, FLOAT, PURE | IR_COMMUTES)                                                                       \
    X(FDIV, fdiv, 2, FLOAT, PURE)                                                                                     \
    X(FMA, fma, 3, FLOAT, PURE)       /* always rounds once, however slow that is */                                  \
    X(FMAD, fmad, 3, FLOAT, PURE)     /* FMA where the CPU has it, else a multiply and an add */                      \
    X(FMIN, fmin, 2, FLOAT, PURE)     /* a < b || isnan(b) ? a : b */                                                 \
    X(FMAX, fmax, 2, FLOAT, PURE)     /* a > b || isnan(b) ? a : b */                                                 \
    X(FNEG, fneg, 1, FLOAT, PURE)                                                                                     \
    X(FABS, fabs, 1, FLOAT, PURE)                                                                                     \
    X(FSQRT, fsqrt, 1, FLOAT, PURE)                                                                                   \
    X(FFLOOR, ffloor, 1, FLOAT, PURE | IR_ROUNDS)                                                                     \
    X(FCEIL, fceil, 1, FLOAT, PURE | IR_ROUNDS)                                                                       \
    X(FTRUNC, ftrunc, 1, FLOAT, PURE | IR_ROUNDS)                                                                     \
    X(FROUND, fround, 1, FLOAT, PURE | IR_ROUNDS) /* ties to even */                                                  \
    X(FEQ, feq, 2, FLOAT_TEST, PURE | IR_COMMUTES) /* these three are false for a NaN */                              \
    X(FLT, flt, 2, FLOAT_TEST, PURE)                                                                                  \
    X(FLE, fle, 2, FLOAT_TEST, PURE)                                                                                  \
                                                                                                                      \
    X(SELECT, select, 3, OWN, PURE)   /* a ? b : c */                                                                 \
    X(OPAQUE, opaque, 1, OWN, PURE)   /* a, but nothing is known of it, so no test of it is folded */                 \
    X(BITCAST, bitcast, 1, CONVERT, PURE)                                                                             \
    X(ZEXT, zext, 1, CONVERT, PURE)                                                                                   \
    X(SEXT, sext, 1, CONVERT, PURE)                                                                                   \
    X(TRUNC, trunc, 1, CONVERT, PURE)                                                                                 \
    X(FCONVERT, fconvert, 1, CONVERT, PURE) /* between any two float types, rounding once */                          \
    X(U2F, u2f, 1, CONVERT, PURE)     /* between any integer type and any float type, rounding once */                \
    X(S2F, s2f, 1, CONVERT, PURE)                                                                                     \
    X(F2U, f2u, 1, CONVERT, PURE)     /* towards zero, saturating, and 0 for a NaN; but see IR_IN_RANGE */            \
    X(F2S, f2s, 1, CONVERT, PURE)                                                                                     \
    X(ELEMENTARY, elementary, -1, OWN, 0) /* the enum math_function `bits` of one or two floats */                    \
                                                                                                                      \
    /* Across the live lanes of a gang. In the front end's output a gang is a subgroup. */                            \
    X(BALLOT, ballot, 1, OWN, IR_CROSS_LANE)   /* I64, with a bit for each live lane whose argument is true */        \
    X(SHUFFLE, shuffle, 2, OWN, IR_CROSS_LANE) /* a's value in lane b (I32) modulo the gang's width */                \
    X(REDUCE, reduce, 1, OWN, IR_CROSS_LANE | IR_COMBINES) /* see struct ir_combine */                                \
    X(SCAN, scan, 1, OWN, IR_CROSS_LANE | IR_COMBINES) /* inclusive */                                                \
    X(PRESCAN, prescan, 1, OWN, IR_CROSS_LANE | IR_COMBINES) /* exclusive */                                          \
    X(ANY, any, 1, OWN, IR_CROSS_LANE)         /* whether a is true in some lane */                                   \
    X(ALL, all, 1, OWN, IR_CROSS_LANE)                                                                                \
                                                                                                                      \
    /* Memory; see struct ir_address and struct ir_access. */                                                         \
    X(LOAD, load, 4, OWN, IR_ACCESSES | IR_LOADS)                                                                     \
    X(STORE, store, 5, OWN, IR_ACCESSES | IR_EFFECT)   /* the address, then the value */                              \
    X(ATOMIC, atomic, 6, OWN, IR_ACCESSES | IR_EFFECT) /* the address, the value, the comparand */                    \
    X(LOAD_LOCAL, load_local, 1, OWN, IR_ON_LOCAL)     /* a cell of the local array `bits` */                         \
    X(STORE_LOCAL, store_local, 2, OWN, IR_EFFECT | IR_ON_LOCAL)                                                      \
    X(LOCAL_ADDRESS, local_address, 1, OWN, IR_ON_LOCAL) /* see ir_local_address */                                   \
    X(LOCAL_PLACE, local_place, 1, OWN, IR_ON_LOCAL)   /* see ir_local_place */                                       \
    X(DISCARD_LOCAL, discard_local, 0, OWN, IR_ON_LOCAL) /* what the local holds will not be read again */            \
    X(PARTLY, partly, 2, OWN, 0)                       /* see ir_partly */                                            \
    X(NEEDED, needed, 1, OWN, 0)                       /* see ir_needed */                                            \
    X(PREFETCH, prefetch, 1, OWN, IR_EFFECT)           /* a hint: any address (I64); ignored if it varies */          \
    X(FENCE, fence, 0, OWN, IR_EFFECT)                 /* bits: an enum ir_scope */                                   \
    X(BARRIER, barrier, 0, OWN, IR_EFFECT)             /* waits for the workgroup; a fence of that scope */           \
    X(SUBGROUP_BARRIER, subgroup_barrier, 0, OWN, IR_EFFECT | IR_CROSS_LANE)                                          \
    X(YIELD, yield, 1, OWN, IR_EFFECT)                 /* see ir_yield */                                             \
    X(CALL, call, -1, OWN, 0)                          /* see ir_call */                                              \
    X(CALL_FUNCTION, call_function, -1, OWN, 0)        /* of `target`, with a value for each of its parameters */     \
    X(INVOKE, invoke, -1, OWN, IR_EFFECT | IR_CROSS_LANE) /* see ir_invoke */                                         \
    X(NOTE, note, -1, OWN, IR_EFFECT)                  /* for check mode; see notes.h */                              \
    X(ORIGIN, origin, 1, OWN, 0)                       /* of what an access or a NOTE reads; 0 if that is defined */  \
    X(UNDEFINED_BITS, undefined_bits, 1, OWN, 0)       /* of what an access reads; I32, or I64 for 64 bits */         \
    X(TAINT, taint, 2, OWN, 0)                         /* a, but undefined from the origin b unless that is 0 */      \
    X(PART, part, 1, OWN, 0)                           /* result `bits` of a call or of a load of several values */   \
    X(CLAIM, claim, 1, OWN, IR_EFFECT)                 /* a must be true; bits: an enum tuff_claim */                 \
    X(MASKED_CALL, masked_call, -1, OWN, 0)            /* a mask, then the arguments of a CALL */                     \
                                                                                                                      \
    /* The address, a value for each member of a store, then any guard; see struct ir_group. A load has PARTs. */     \
    X(LOAD_GROUP, load_group, 4, OWN, IR_ACCESSES | IR_GROUPED | IR_LOADS)                                            \
    X(STORE_GROUP, store_group, -1, OWN, IR_ACCESSES | IR_GROUPED | IR_EFFECT)                                        \
    X(ATOMIC_GROUP, atomic_group, 6, OWN, IR_ACCESSES | IR_GROUPED | IR_EFFECT) /* always of one member */            \
    X(GUARDED_LOAD, guarded_load, -1, OWN, IR_ACCESSES | IR_GROUPED | IR_GUARDED | IR_LOADS)                          \
    X(GUARDED_STORE, guarded_store, -1, OWN, IR_ACCESSES | IR_GROUPED | IR_GUARDED | IR_EFFECT)                       \
                                                                                                                      \
    /* Lowered accesses check nothing; access.h names their arguments. A scalar one is made once for the gang. */     \
    X(SCALAR_LOAD, scalar_load, 1, OWN, IR_LOWERED | IR_LOADS)                                                        \
    X(SCALAR_STORE, scalar_store, 2, OWN, IR_LOWERED | IR_EFFECT)                                                     \
    X(SCALAR_ATOMIC, scalar_atomic, 3, OWN, IR_LOWERED | IR_EFFECT)                                                   \
    X(WIDE_LOAD, wide_load, -1, OWN, IR_LOWERED | IR_LOADS) /* may read all of its windows */                         \
    X(WIDE_STORE, wide_store, -1, OWN, IR_LOWERED | IR_EFFECT)                                                        \
    /* At base + offset. The base is uniform, and readable itself; or, with IR_UNBOUNDED, the offset is a small */    \
    /* constant. A gather gives anything outside its mask. A scatter's mask is never empty. */                        \
    X(GATHER, gather, 3, OWN, IR_LOWERED | IR_LOADS)                                                                  \
    X(GATHER_QUADS, gather_quads, 3, OWN, IR_LOWERED | IR_LOADS) /* four words a lane, not transposed */              \
    X(SCATTER, scatter, -1, OWN, IR_LOWERED | IR_EFFECT)                                                              \
                                                                                                                      \
    /* Control flow; see struct ir_region. */                                                                         \
    X(BLOCK, block, 0, OWN, IR_CONSTRUCT)                                                                             \
    X(IF, if, 1, OWN, IR_CONSTRUCT)                                                                                   \
    X(SWITCH, switch, 1, OWN, IR_CONSTRUCT) /* takes the arm with the number a (I32), or else the last */             \
    X(LOOP, loop, -1, OWN, IR_CONSTRUCT)   /* the arguments are the parameters' first values */                       \
    X(FUNCTION, function, 0, OWN, IR_CONSTRUCT) /* stands before the root, and before all that call it */             \
    X(LANES, lanes, 1, OWN, IR_CONSTRUCT)  /* scalar code that the lanes of a mask run in turn; others get 0 */       \
    X(OWN_LANE, own_lane, 0, OWN, 0)       /* within LANES: the lane whose turn it is */                              \
    X(EXIT, exit, -1, OWN, IR_JUMP)        /* to the end of `target`; the arguments become its results */             \
    X(REPEAT, repeat, -1, OWN, IR_JUMP)    /* only last in a loop's own body: the parameters' next values */          \
    X(PARAMETER, parameter, 0, OWN, 0)     /* of the loop or function `target`; in no list */                         \
    X(RESULT, result, 0, OWN, 0)           /* of the construct `target`; in no list */
/* clang-format on */
