/* Keys and checksums of compiled code. */
#include "icd/caches/code_record.h"

#include <string.h>

const struct code_signature code_signature = {{'T', 'U', 'F', 'F'}, 1};

struct code_record code_record_make(struct hash key, const void *code, size_t size)
{
    struct code_record record = {key, size, hash_bytes(code, size)};
    record.checksum = hash_bytes(&record, sizeof record);
    return record;
}

bool code_record_read(struct code_record *record, const void *bytes, size_t size)
{
    if (size < sizeof *record)
        return false;
    memcpy(record, bytes, sizeof *record);
    const char *code = (const char *)bytes + sizeof *record;
    return record->size <= size - sizeof *record &&
           hash_equal(record->checksum, code_record_make(record->key, code, record->size).checksum);
}

struct hash code_key(struct hash identity, const struct jit_request *request)
{
    struct hash key = identity;
    hash_add(&key, request->words, request->word_count * sizeof *request->words);
    hash_add(&key, request->entry_point, strlen(request->entry_point));
    hash_add(&key, request->specializations, request->specialization_count * sizeof *request->specializations);
    hash_add(&key, request->bindings, request->binding_count * sizeof *request->bindings);
    hash_add(&key, request->mappings, request->mapping_count * sizeof *request->mappings);
    hash_add(&key, &request->options, sizeof request->options);
    return key;
}

void code_envelope_write(void *out, struct hash identity, struct hash key, const struct jit_binary *content)
{
    const struct code_envelope envelope = {code_signature, identity,
                                           code_record_make(key, content->data, content->size)};
    memcpy(out, &envelope, sizeof envelope);
    memcpy((char *)out + sizeof envelope, content->data, content->size);
}

bool code_envelope_read(const void *bytes, size_t size, struct hash identity, struct hash *key,
                        struct jit_binary *content)
{
    const size_t head = offsetof(struct code_envelope, record);
    struct code_envelope expected = {code_signature, identity};
    if (size < head || memcmp(bytes, &expected, head) != 0 ||
        !code_record_read(&expected.record, (const char *)bytes + head, size - head))
        return false;
    *key = expected.record.key;
    *content = (struct jit_binary){(char *)bytes + sizeof expected, expected.record.size};
    return true;
}
