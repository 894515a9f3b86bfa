// The Smith-Waterman score of each read against its stretch of a genome. A word holds 16 bases.
#version 450
layout(local_size_x = 32) in;
layout(binding = 0) readonly buffer Genome { uint genome[]; };
struct Read { uint start, bases[4]; };
layout(binding = 1) readonly buffer Reads { Read reads[]; };
layout(binding = 2) writeonly buffer Scores { int scores[]; };
layout(push_constant) uniform Search { uint count, stretch; };

const int LENGTH = 64, MATCH = 2, MISMATCH = -1, GAP = -2;

void main()
{
    uint id = gl_GlobalInvocationID.x;
    if (id >= count)
        return;
    Read read = reads[id];
    int column[LENGTH], best = 0;
    for (int j = 0; j < LENGTH; j++)
        column[j] = 0;
    for (uint i = read.start; i < read.start + stretch; i++) {
        uint base = bitfieldExtract(genome[i / 16], int(i % 16) * 2, 2);
        int diagonal = 0, above = 0;
        for (int j = 0; j < LENGTH; j++) {
            bool same = bitfieldExtract(read.bases[j / 16], j % 16 * 2, 2) == base;
            above = max(max(0, diagonal + (same ? MATCH : MISMATCH)), max(above, column[j]) + GAP);
            diagonal = column[j];
            column[j] = above;
            best = max(best, above);
        }
    }
    scores[id] = best;
}
