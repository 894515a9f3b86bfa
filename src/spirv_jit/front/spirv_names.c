/* The one external definition of each inline function of spirv.h that the front end calls. */
#include "spirv_jit/front/translate.h"

/* NOLINTBEGIN(readability-redundant-declaration): these are what makes C emit the functions. */
extern inline void SpvHasResultAndType(SpvOp opcode, bool *hasResult, bool *hasResultType);
extern inline const char *SpvOpToString(SpvOp value);
extern inline const char *SpvBuiltInToString(SpvBuiltIn value);
extern inline const char *SpvCapabilityToString(SpvCapability value);
extern inline const char *SpvDimToString(SpvDim value);
extern inline const char *SpvExecutionModeToString(SpvExecutionMode value);
extern inline const char *SpvImageFormatToString(SpvImageFormat value);
extern inline const char *SpvStorageClassToString(SpvStorageClass value);
/* NOLINTEND(readability-redundant-declaration) */
