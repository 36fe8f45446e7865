// Loads the generated classes of `test_classes.py` with the real host. It reads the runs as JSON, and prints for each
// the object that was bound, or null if that threw.
using System.Text.Json;
using System.Text.Json.Serialization;

var json = new JsonSerializerOptions { Converters = { new JsonStringEnumConverter() } };
var results = new List<object?>();
foreach (var run in JsonSerializer.Deserialize<Run[]>(Console.In.ReadToEnd(), JsonSerializerOptions.Web)!)
{
    foreach (var (name, value) in run.Env)
    {
        Environment.SetEnvironmentVariable(name, value);
    }
    try
    {
        var builder = Host.CreateApplicationBuilder(new HostApplicationBuilderSettings { ContentRootPath = run.Folder });
        var load = Type.GetType($"{run.Module}.Setup")!.GetMethod("Load")!;
        results.Add(load.Invoke(null, [builder]) ?? new object());
    }
    catch (System.Reflection.TargetInvocationException)
    {
        results.Add(null);
    }
    foreach (var name in run.Env.Keys)
    {
        Environment.SetEnvironmentVariable(name, null);
    }
}
Console.WriteLine(JsonSerializer.Serialize(results, json));

record Run(string Module, string Folder, Dictionary<string, string> Env);
