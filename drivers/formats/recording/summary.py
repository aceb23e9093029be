"""The end of a closed recording: MCAP's summary, indexes and footer."""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from mcap import records
from mcap.opcode import Opcode

from drivers.formats.recording.commits import CHUNK, DATA_END, MESSAGE_INDEX, Chunk
from drivers.formats.recording.header import MAGIC, NAME, RECORD, Preamble, channel_records, serialise

FOOTER = struct.Struct("<BQQQ")
"""Up to its CRC, which covers the summary and these fields."""
CRC = struct.Struct("<I")
PIECE_BYTES = 1 << 16


def is_closed(file: IO[bytes]) -> bool:
    length = FOOTER.size + CRC.size + len(MAGIC)
    file.seek(max(0, file.seek(0, os.SEEK_END) - length))
    tail = file.read(length)
    return tail.endswith(MAGIC) and tail[0] == Opcode.FOOTER


def build_ending(preamble: Preamble, chunks: Iterable[Chunk], start: int) -> Iterator[bytes]:
    """Everything after the last commit, which ends at byte `start`, in pieces of bounded size."""
    yield DATA_END
    summary_start = position = start + len(DATA_END)
    crc = 0
    groups: dict[int, records.SummaryOffset] = {}
    for opcode, piece in _summary(preamble, chunks):
        groups.setdefault(opcode, records.SummaryOffset(opcode, position, 0)).group_length += len(piece)
        position += len(piece)
        crc = zlib.crc32(piece, crc)
        yield piece
    footer = FOOTER.pack(Opcode.FOOTER, FOOTER.size - RECORD.size + CRC.size, summary_start, position)
    tail = serialise(*groups.values()) + footer
    yield tail + CRC.pack(zlib.crc32(tail, crc)) + MAGIC


def _summary(preamble: Preamble, chunks: Iterable[Chunk]) -> Iterator[tuple[int, bytes]]:
    yield Opcode.CHANNEL, channel_records(preamble.header)
    ids = range(1, preamble.topics + 1)
    count = first_ns = last_ns = 0
    piece = bytearray()
    for count, chunk in enumerate(chunks, 1):
        if count == 1:
            first_ns = chunk.time_ns
        last_ns = chunk.time_ns
        piece += serialise(_chunk_index(chunk, ids))
        if len(piece) > PIECE_BYTES:
            yield Opcode.CHUNK_INDEX, bytes(piece)
            piece.clear()
    yield Opcode.CHUNK_INDEX, bytes(piece)
    length = preamble.metadata_end - preamble.metadata_start
    yield Opcode.METADATA_INDEX, serialise(records.MetadataIndex(preamble.metadata_start, length, NAME))
    statistics = records.Statistics(
        attachment_count=0,
        channel_count=len(ids),
        channel_message_counts=dict.fromkeys(ids, count),
        chunk_count=count,
        message_count=count * len(ids),
        message_end_time=last_ns,
        message_start_time=first_ns,
        metadata_count=1,
        schema_count=0,
    )
    yield Opcode.STATISTICS, serialise(statistics)


def _chunk_index(chunk: Chunk, ids: range) -> records.ChunkIndex:
    size = chunk.end - chunk.start - CHUNK.size
    return records.ChunkIndex(
        chunk_length=chunk.end - chunk.start,
        chunk_start_offset=chunk.start,
        compression="",
        compressed_size=size,
        message_end_time=chunk.time_ns,
        message_index_length=len(ids) * MESSAGE_INDEX.size,
        message_index_offsets={id: chunk.end + (id - 1) * MESSAGE_INDEX.size for id in ids},
        message_start_time=chunk.time_ns,
        uncompressed_size=size,
    )
