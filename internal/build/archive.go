package build

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"path"
	"time"
)

// File is a member of an archive.
type File struct {
	Name     string
	Mode     fs.FileMode
	Contents []byte
}

// modified is fixed, so that the same source gives the same archives.
var modified = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// Tar packs files under a folder, as a .tar.gz.
func Tar(folder string, files []File) ([]byte, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipper)
	for _, file := range files {
		header := &tar.Header{
			Name: path.Join(folder, file.Name), Mode: int64(file.Mode), Size: int64(len(file.Contents)), ModTime: modified,
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(file.Contents); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), zipper.Close())
	return packed.Bytes(), err
}

// Zip packs files under a folder, which may be empty.
func Zip(folder string, files []File) ([]byte, error) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, file := range files {
		header := &zip.FileHeader{Name: path.Join(folder, file.Name), Method: zip.Deflate, Modified: modified}
		header.SetMode(file.Mode)
		w, err := archive.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := w.Write(file.Contents); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return packed.Bytes(), err
}
