//// broadcast-for-shuffle: each pair of lanes broadcasts from its own first
void main() {
-   b[lid] = subgroupBroadcast(a[lid], lane & ~1u); // here
+   b[lid] = subgroupBroadcast(a[lid], pass + 1);
}

//// quad-index-varies: a quad's lanes ask for different ones
#extension GL_KHR_shader_subgroup_quad : require
void main() {
-   b[lid] = subgroupQuadBroadcast(a[lid], lane % 4); // here
+   b[lid] = subgroupQuadBroadcast(a[lid], lane / 4 % 4);
}

//// quad-index-past-three: a loop over a quad makes five trips
#extension GL_KHR_shader_subgroup_quad : require
void main() {
    uint sum = 0;
-   for (uint i = 0; i <= 4; i++)
+   for (uint i = 0; i < 4; i++)
        sum += subgroupQuadBroadcast(a[lid], i); // here
    b[lid] = sum;
}

//// rotation-varies: each lane rotates by its own number
#extension GL_KHR_shader_subgroup_rotate : require
void main() {
-   b[lid] = subgroupRotate(a[lid], lane); // here
+   b[lid] = subgroupRotate(a[lid], gl_SubgroupID);
}

//// inverse-ballot-of-own-mask: the ballot differs between lanes
void main() {
-   b[lid] = uint(subgroupInverseBallot(gl_SubgroupLeMask)); // here
+   b[lid] = uint(subgroupInverseBallot(subgroupBallot(a[lid] > 2)));
}

//// leader-of-nobody: the first lane of an empty ballot is looked for
void main() {
    uvec4 found = subgroupBallot(a[lid] == 0);
    uint first = subgroupBallotFindLSB(found); // here
+   if (found != uvec4(0))
    b[lid] = first;
}

//// ballot-bit-by-local-index: a bit is taken by the index in the workgroup
void main() {
-   b[lid] = uint(subgroupBallotBitExtract(subgroupBallot(a[lid] > 2), lid + 1)); // here
+   b[lid] = uint(subgroupBallotBitExtract(subgroupBallot(a[lid] > 2), lane));
}

//// cluster-of-128: a cluster is larger than the subgroup
#extension GL_KHR_shader_subgroup_clustered : require
void main() {
-   b[lid] = subgroupClusteredAdd(a[lid], 128); // here
+   b[lid] = subgroupClusteredAdd(a[lid], 4);
}

//// matrix-at-each-lanes-place: a matrix is loaded from a place that depends on the lane
#extension GL_KHR_cooperative_matrix : require
void main() {
    coopmat<uint, gl_ScopeSubgroup, 8, 8, gl_MatrixUseAccumulator> m;
-   coopMatLoad(m, a, lid, 8, gl_CooperativeMatrixLayoutRowMajor); // here
+   coopMatLoad(m, a, gl_SubgroupID, 8, gl_CooperativeMatrixLayoutRowMajor);
    coopMatStore(m, b, gl_SubgroupID * 64, 8, gl_CooperativeMatrixLayoutRowMajor);
}
