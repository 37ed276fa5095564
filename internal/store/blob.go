package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
)

// Blob is an object's bytes in a local file, with their digest. Close it after use.
type Blob struct {
	File   *os.File
	Size   int64
	Digest string
	// leftover is the name of a temporary file that could not be unlinked while open.
	leftover string
	// before describes a file that is used where it is, before it was digested.
	before os.FileInfo
}

// Changed reports whether someone has written to the file since it was digested.
func (b *Blob) Changed() bool {
	if b.before == nil {
		return false
	}
	now, err := b.File.Stat()
	return err != nil || now.Size() != b.Size || !now.ModTime().Equal(b.before.ModTime())
}

// Reader returns a new reader of the whole blob.
func (b *Blob) Reader() *io.SectionReader { return io.NewSectionReader(b.File, 0, b.Size) }

// Close releases the file. Nothing depends on its contents by then, so it reports no error.
func (b *Blob) Close() {
	_ = b.File.Close()
	if b.leftover != "" {
		_ = os.Remove(b.leftover)
	}
}

// digester counts and hashes what is written to it, until its context ends.
type digester struct {
	ctx  context.Context
	hash hash.Hash
	size int64
}

func newDigester(ctx context.Context) *digester { return &digester{ctx: ctx, hash: sha256.New()} }

func (d *digester) Write(p []byte) (int, error) {
	if err := d.ctx.Err(); err != nil {
		return 0, err
	}
	d.size += int64(len(p))
	return d.hash.Write(p)
}

func (d *digester) digest() string { return hex.EncodeToString(d.hash.Sum(nil)) }

// DigestOf returns the SHA-256 of contents, in hexadecimal like every digest here.
func DigestOf(contents []byte) string { return fmt.Sprintf("%x", sha256.Sum256(contents)) }

// Digest returns the SHA-256 of an object.
func Digest(ctx context.Context, s Store, location string) (string, error) {
	body, err := s.Open(ctx, location)
	if err != nil {
		return "", err
	}
	d := newDigester(ctx)
	_, err = io.Copy(d, body)
	return d.digest(), errors.Join(err, body.Close())
}

// scratchWriter remembers a failure of the temporary file itself.
type scratchWriter struct {
	file    *os.File
	failure error
}

func (w *scratchWriter) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	if err != nil {
		w.failure = err
	}
	return n, err
}

// Spool returns what write produces, in a temporary file that not even a killed process leaves behind.
func Spool(ctx context.Context, write func(io.Writer) error) (*Blob, error) {
	file, err := os.CreateTemp("", "ptd-")
	if err != nil {
		return nil, fmt.Errorf("%w; %w", err, ErrScratch)
	}
	blob := &Blob{File: file}
	if err := os.Remove(file.Name()); err != nil {
		blob.leftover = file.Name()
	}
	d := newDigester(ctx)
	scratch := &scratchWriter{file: file}
	err = write(io.MultiWriter(d, scratch))
	if scratch.failure != nil { // write may have hidden it, or blamed something else
		err = fmt.Errorf("%w; %w", scratch.failure, ErrScratch)
	}
	if err != nil {
		blob.Close()
		return nil, err
	}
	blob.Size, blob.Digest = d.size, d.digest()
	return blob, nil
}

// Fetch returns an object as a blob. A regular local file is used where it is.
func Fetch(ctx context.Context, s Store, location string) (*Blob, error) {
	body, err := s.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	if file, isFile := body.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			d := newDigester(ctx)
			if _, err := io.Copy(d, file); err != nil {
				return nil, errors.Join(err, file.Close())
			}
			return &Blob{File: file, Size: d.size, Digest: d.digest(), before: info}, nil
		}
	}
	defer func() { _ = body.Close() }() // by then it has been read, or another error is on its way
	return Spool(ctx, func(w io.Writer) error {
		_, err := io.Copy(w, body)
		return err
	})
}

// Write stores what write produces, replacing any object there only once it is whole.
func Write(ctx context.Context, s Store, location string, write func(io.Writer) error) error {
	blob, err := Spool(ctx, write)
	if err != nil {
		return err
	}
	defer blob.Close()
	return s.Put(ctx, location, blob.Reader(), Any)
}
