package job

import (
	"encoding/binary"
	"unsafe"
)

// lastValues views the end of contents as count little-endian values, and returns what comes before.
func lastValues[T uint16 | int64 | float64](contents []byte, count int) (values []T, before []byte) {
	start := len(contents) - count*int(unsafe.Sizeof(T(0)))
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 && count > 0 {
		return unsafe.Slice((*T)(unsafe.Pointer(&contents[start])), count), contents[:start]
	}
	values = make([]T, count)
	_, _ = binary.Decode(contents[start:], binary.LittleEndian, values) // the length is right by construction
	return values, contents[:start]
}
