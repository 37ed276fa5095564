package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestTheLeastS3PolicyIsEnoughAndDeniedAccessFailsAtOnce(t *testing.T) {
	c := newCluster(t, servers.MinIO)
	policy := strings.ReplaceAll(c.read(t, filepath.Join(servertest.Root(), "deploy", "s3-policy.json")), "BUCKET", servers.Bucket)
	role, err := sts.New(sts.Options{
		BaseEndpoint: &c.s3.Endpoint, Region: os.Getenv("AWS_REGION"), Credentials: credentials.NewStaticCredentialsProvider(os.Getenv("AWS_ACCESS_KEY_ID"), c.s3.Secret, ""),
	}).AssumeRole(t.Context(), &sts.AssumeRoleInput{Policy: &policy, RoleArn: aws.String("arn:unused"), RoleSessionName: aws.String("worker")})
	must(t, err)
	keys := role.Credentials
	c.startPlainWorker(t, append(slices.Clone(c.settings),
		"AWS_ACCESS_KEY_ID="+*keys.AccessKeyId, "AWS_SECRET_ACCESS_KEY="+*keys.SecretAccessKey, "AWS_SESSION_TOKEN="+*keys.SessionToken), program("worker"))
	c.put(t, "tensors/a.csv", tinyTable(1))
	requireSays(t, starter(t, tinySweep(bucket("tensors"), bucket("runs/all"))...).ends(0, ""), "1 tuned")
	if files := c.list(t, bucket("runs")); slices.ContainsFunc(files, func(file string) bool { return strings.Contains(file, "/.") }) {
		t.Errorf("working files remain: %v", files)
	}
	starter(t, "fit", bucket("tensors/a.csv"), "--modes", "row", "--values", "a,b", "--rank", "1", "--out", bucket("tensors/run")).ends(2, "access denied")
}
